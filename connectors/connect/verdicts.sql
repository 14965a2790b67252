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

CREATE VIEW latest_verdicts AS
SELECT DISTINCT ON (graph, query)
    body ->> 'graph'                       AS graph,
    body ->> 'query'                       AS query,
    (body #>> '{window,end}')::timestamptz AS window_end,
    body ->> 'verdict'                     AS verdict,
    body #> '{answer,value}'               AS value,
    body #>> '{reason,code}'               AS reason,
    body
FROM verdicts
ORDER BY graph, query, __connect_offset DESC;

CREATE ROLE verdicts_sink LOGIN PASSWORD :'password';
GRANT SELECT, INSERT, UPDATE ON verdicts TO verdicts_sink;

COMMIT;
