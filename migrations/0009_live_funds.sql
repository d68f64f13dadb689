-- For a run made by reading a route: a hash of each thing that it read. It answers again until one of them changes.
ALTER TABLE runs ADD inputs integer[];

-- What was written after a version is asked at every poll.
CREATE INDEX ON curves (version);
CREATE INDEX ON surfaces (version);
CREATE INDEX ON documents (version);

-- Each fund's latest line in the lists that are being polled, for other processes and for a restart. It is only a cache,
-- so it is not logged, and may be emptied at any time.
CREATE UNLOGGED TABLE fund_lists (
    id       bytea PRIMARY KEY,
    saved_at timestamptz NOT NULL
);
CREATE UNLOGGED TABLE fund_lines (
    list        bytea NOT NULL,
    portfolio   text COLLATE "C" NOT NULL,
    -- The version of the data that it was computed on.
    version     bigint NOT NULL,
    inputs      integer[] NOT NULL,
    opened      text[] NOT NULL,
    verdict     text NOT NULL,
    urgency     double precision NOT NULL,
    has_error   boolean NOT NULL,
    as_of       date,
    search_text text NOT NULL,
    state       text NOT NULL,
    PRIMARY KEY (list, portfolio)
);
ALTER TABLE fund_lines ALTER state SET STORAGE EXTERNAL, ALTER inputs SET STORAGE EXTERNAL;
