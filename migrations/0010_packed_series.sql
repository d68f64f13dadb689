-- A row costs ten times what a price does, so a series' small rows are packed into one from time to time. A packed row
-- has the version of its newest point, and `ages` says how many versions earlier each point was written.
ALTER TABLE series_changes ADD ages integer[] CHECK (cardinality(ages) = cardinality(dates));

CREATE OR REPLACE VIEW observations AS
SELECT symbol, version - coalesce(age, 0) AS version, kind, date, value
FROM series_changes, unnest(dates, levels, ages) AS point (date, value, age);

-- How many rows have been added to the series since it was last packed.
ALTER TABLE series ADD loose_rows integer NOT NULL DEFAULT 1;
UPDATE series SET loose_rows = (SELECT count(*) FROM series_changes WHERE series_changes.symbol = series.symbol);
