-- Nothing a user stores is overwritten. Each write is one numbered revision, and "the data as of
-- version v" is everything with version <= v, the highest version winning.
CREATE TABLE revisions (
    version    bigint PRIMARY KEY,
    created_at timestamptz NOT NULL DEFAULT now(),
    source     text NOT NULL
);

-- The points of a series that one revision added, corrected or (with a null level) withdrew.
CREATE TABLE series_changes (
    symbol  text COLLATE "C" NOT NULL,
    version bigint NOT NULL REFERENCES revisions,
    kind    text NOT NULL,
    dates   date[] NOT NULL,
    levels  double precision[] NOT NULL CHECK (cardinality(levels) = cardinality(dates)),
    PRIMARY KEY (symbol, version)
);

-- The same, a row per point, for people who query the database themselves.
CREATE VIEW observations AS
SELECT symbol, version, kind, date, value FROM series_changes, unnest(dates, levels) AS point (date, value);

-- A summary of each series as it stands, derived from series_changes.
CREATE TABLE series (
    symbol     text COLLATE "C" PRIMARY KEY,
    version    bigint NOT NULL REFERENCES revisions,
    kind       text NOT NULL,
    count      bigint NOT NULL,
    first_date date,
    last_date  date,
    last_value double precision
);
CREATE INDEX ON series (version);

CREATE TABLE snapshots (
    portfolio text COLLATE "C" NOT NULL,
    date      date NOT NULL,
    version   bigint NOT NULL REFERENCES revisions,
    body      json NOT NULL,
    -- False for a snapshot that keeps the holdings of the one before it.
    has_holdings boolean NOT NULL,
    PRIMARY KEY (portfolio, date, version)
);

-- The request and the result are text so that they come back byte for byte.
CREATE TABLE runs (
    id             uuid PRIMARY KEY,
    created_at     timestamptz NOT NULL,
    kind           text NOT NULL,
    portfolio      text COLLATE "C",
    as_of          date NOT NULL,
    data_version   bigint NOT NULL,
    engine_version text NOT NULL,
    request        text NOT NULL,
    result         text NOT NULL
);
CREATE INDEX ON runs (portfolio, id) WHERE portfolio IS NOT NULL;

-- PostgreSQL's default compression takes longer than most calculations.
ALTER TABLE runs ALTER request SET STORAGE EXTERNAL, ALTER result SET STORAGE EXTERNAL;
ALTER TABLE series_changes ALTER levels SET STORAGE EXTERNAL;
