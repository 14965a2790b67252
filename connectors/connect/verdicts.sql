-- The verdict table, and a role that may write it. Run with psql 15 or later.
\set ON_ERROR_STOP on
\getenv password SINK_PASSWORD
BEGIN;

CREATE TABLE verdicts (
    -- The record's place in Kafka is the key, so one that is delivered again replaces itself.
    __connect_topic     text,
    __connect_partition integer,
    __connect_offset    bigint,
    record              text NOT NULL,
    -- jsonb cannot hold U+0000, so a prover that put one in its excuse could otherwise stop the sink.
    body                jsonb GENERATED ALWAYS AS (
        regexp_replace(record, '(?<!\\)((?:\\\\)*)\\u0000', '\1\\ufffd', 'g')::jsonb
    ) STORED,
    PRIMARY KEY (__connect_topic, __connect_partition, __connect_offset)
);

-- An old verdict can be written to the topic again, so the last row need not be the latest. This leaves out
-- a row that repeats an earlier one, and a row that was issued before an earlier one.
CREATE OR REPLACE VIEW latest_verdicts AS
SELECT DISTINCT ON (graph, query)
    body ->> 'graph'                       AS graph,
    body ->> 'query'                       AS query,
    (body #>> '{window,end}')::timestamptz AS window_end,
    body ->> 'verdict'                     AS verdict,
    body #> '{answer,value}'               AS value,
    body #>> '{reason,code}'               AS reason,
    body,
    -- Their codes. A verifier of an earlier release states none, but counts the records that it skipped.
    CASE
        WHEN body ? 'warnings' THEN jsonb_path_query_array(body, '$.warnings[*].code')
        WHEN body @@ '$.window.skipped > 0' THEN '["skipped"]'
        ELSE '[]'
    END                                    AS warnings
FROM (
    SELECT body, __connect_offset, issued,
        min(__connect_offset) OVER (PARTITION BY __connect_topic, md5(record)) AS first_offset,
        -- A clock that once ran far ahead must not hide all that follows.
        max(issued) FILTER (WHERE issued < now() + interval '10 minutes')
            OVER (PARTITION BY body ->> 'graph', body ->> 'query' ORDER BY __connect_offset) AS newest
    FROM verdicts, LATERAL (SELECT (body ->> 'issued')::timestamptz AS issued) AS signed
) AS placed
WHERE __connect_offset = first_offset AND (issued < newest) IS NOT TRUE
ORDER BY graph, query, __connect_offset DESC;

CREATE ROLE verdicts_sink LOGIN PASSWORD :'password';
GRANT SELECT, INSERT, UPDATE ON verdicts TO verdicts_sink;

COMMIT;
