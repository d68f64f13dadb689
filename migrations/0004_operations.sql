-- A key is 256 random bits, so a plain digest keeps it as safe as a slow one would.
-- A revoked key keeps its row and its name, so that an author means one key for good.
CREATE TABLE api_keys (
    name       text COLLATE "C" PRIMARY KEY,
    digest     bytea NOT NULL UNIQUE,
    role       text NOT NULL,
    -- Null for every portfolio.
    portfolios text[],
    created_at timestamptz NOT NULL DEFAULT now(),
    revoked_at timestamptz
);

ALTER TABLE revisions ADD author text NOT NULL;
ALTER TABLE runs ADD author text NOT NULL;

-- What was asked, by whom, and of which data. The queue itself is graphile_worker's, in a schema beside this one.
CREATE TABLE jobs (
    id           uuid PRIMARY KEY,
    created_at   timestamptz NOT NULL,
    author       text NOT NULL,
    -- The portfolios that the author may see; null for all.
    visible      text[],
    kind         text NOT NULL,
    request      text NOT NULL,
    data_version bigint NOT NULL
);

-- A job's calculations: one, or one for each portfolio of a batch.
CREATE TABLE job_items (
    job       uuid NOT NULL REFERENCES jobs ON DELETE CASCADE,
    place     integer NOT NULL,
    portfolio text COLLATE "C",
    status    text NOT NULL DEFAULT 'queued',
    progress  double precision NOT NULL DEFAULT 0,
    attempts  integer NOT NULL DEFAULT 0,
    run_id    uuid,
    error     json,
    PRIMARY KEY (job, place)
);
CREATE INDEX ON job_items (job) WHERE status IN ('queued', 'running');
