-- Small versioned documents: a scenario set's description, and the close-out defaults.
CREATE TABLE documents (
    kind    text NOT NULL,
    name    text COLLATE "C" NOT NULL,
    version bigint NOT NULL REFERENCES revisions,
    body    json NOT NULL,
    PRIMARY KEY (kind, name, version)
);

-- One factor's shocks in a set: little-endian doubles, every scenario of day 1, then of day 2, up to day 10.
-- A book reads only the factors that it depends on.
CREATE TABLE scenario_paths (
    scenario_set text COLLATE "C" NOT NULL,
    version      bigint NOT NULL REFERENCES revisions,
    factor       text COLLATE "C" NOT NULL,
    shocks       bytea NOT NULL,
    PRIMARY KEY (scenario_set, version, factor)
);
ALTER TABLE scenario_paths ALTER shocks SET STORAGE EXTERNAL;

-- For runs made by reading a route: a digest of the request and the versions, so that polling stores each once.
ALTER TABLE runs ADD fingerprint bytea;
CREATE INDEX ON runs (fingerprint) WHERE fingerprint IS NOT NULL;
