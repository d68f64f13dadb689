-- A curve on one date. A later version of that date supersedes it whole.
CREATE TABLE curves (
    name          text COLLATE "C" NOT NULL,
    date          date NOT NULL,
    version       bigint NOT NULL REFERENCES revisions,
    business_days integer[] NOT NULL,
    rates         double precision[] NOT NULL CHECK (cardinality(rates) = cardinality(business_days)),
    PRIMARY KEY (name, date, version)
);
CREATE INDEX ON curves (version, name);
