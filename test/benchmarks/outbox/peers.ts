import { Logger, run, runMigrations } from 'graphile-worker';
import pg from 'pg';
import orderedOutbox from 'pg-transactional-outbox';
import { KEYS, oneForEachKey, type Contender } from './contender.js';

const { DatabaseSetup, getDisabledLogger, initializePollingMessageListener } = orderedOutbox;
const logger = new Logger(() => () => undefined);

/** Runs the statement once for each thousand events, which it gets as a JSON array. */
async function fill(url: string, events: number, setUp: string, statement: string) {
  const [client, thousand] = [new pg.Client(url), JSON.stringify(oneForEachKey())];
  await client.connect();
  await client.query(setUp);
  for (let done = 0; done < events; done += KEYS) await client.query(statement, [thousand]);
  await client.query('VACUUM ANALYZE');
  await client.end();
}

/** With the settings of the headline figures in its manual's page on performance. Its jobs have no queue, so no order. */
export const graphileWorker: Contender = {
  async prepare(url, { events }) {
    await runMigrations({ connectionString: url, logger });
    await fill(
      url,
      events,
      '',
      `SELECT count(*) FROM graphile_worker.add_jobs(ARRAY(
         SELECT ('event', event, null, null, null, null, null, null)::graphile_worker.job_spec FROM json_array_elements($1) event))`,
    );
  },

  async start(url, deliver) {
    const worker = {
      connectionString: url,
      concurrentJobs: 24,
      maxPoolSize: 25,
      localQueue: { size: 500 },
      completeJobBatchDelay: 0,
      failJobBatchDelay: 0,
      logger,
    };
    const taskList = { event: (event: any) => deliver(event) };
    const runner = await run({ preset: { worker }, taskList, noHandleSignals: true, parsedCronItems: [] });
    return { commit: (event) => runner.addJob('event', event), stop: () => runner.stop() };
  },
};

/** Polling, with a segment for each key. It gets a short interval and no protections. */
const pgTransactionalOutbox = (batchSize: number): Contender => ({
  prepare(url, { events }) {
    const names = {
      outboxOrInbox: 'outbox',
      schema: 'public',
      table: 'outbox',
      nextMessagesName: 'next',
    } as any;
    const { dropAndCreateTable, createPollingFunction, setupPollingIndexes } = DatabaseSetup;
    return fill(
      url,
      events,
      [dropAndCreateTable, createPollingFunction, setupPollingIndexes].map((sql) => sql(names)).join('\n'),
      `INSERT INTO outbox (id, aggregate_type, aggregate_id, message_type, segment, payload)
       SELECT gen_random_uuid(), 'entry', event->>'subject', 'created', event->>'subject', event FROM jsonb_array_elements($1) event`,
    );
  },

  async start(url, deliver) {
    const pool = { connectionString: url, max: 24 };
    const settings = {
      dbSchema: 'public',
      dbTable: 'outbox',
      nextMessagesFunctionName: 'next',
      nextMessagesPollingIntervalInMs: 10,
      enableMaxAttemptsProtection: false,
      enablePoisonousMessageProtection: false,
    };
    const [stop] = initializePollingMessageListener(
      { outboxOrInbox: 'outbox', dbListenerConfig: pool, dbHandlerConfig: pool, settings },
      { handle: ({ payload }: any) => deliver(payload) },
      getDisabledLogger(),
      // The default begins with one message at a time.
      { batchSizeStrategy: async () => batchSize },
    );
    return { commit: () => Promise.reject(new Error('Its latency is not measured.')), stop };
  },
});

// Each of its polls reads the whole backlog, so which batch is faster depends on how much is waiting.
export const [smallBatches, largeBatches] = [pgTransactionalOutbox(24), pgTransactionalOutbox(KEYS)];
