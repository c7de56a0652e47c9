import { randomUUID } from 'node:crypto';
import { Controller, Post, UseGuards, UseInterceptors, type NestInterceptor } from '@nestjs/common';
import { EventPattern } from '@nestjs/microservices';
import { Idempotent, ListParams, MemoryStore, Paginated, type ListQuery } from 'nestjs-guardia';
import { outsideTransaction } from 'nestjs-guardia/typeorm';
import { finalize, mergeMap } from 'rxjs';
import type { QueryRunner } from 'typeorm';
import { ADAPTERS, withApp, type Adapter } from '../support/app.js';
import { createDatabase, SERVER_DATABASES, type ScratchDatabase } from '../support/databases.js';
import { expectError } from '../support/expect-error.js';
import { describeWith } from '../support/servers.js';
import { Stop } from '../support/waiting.js';
import { connect, Note, type Instance } from './support/notes.js';
import { expectReplay, expectUnrepeatable, underOneKey } from './support/requests.js';

for (const kind of SERVER_DATABASES) {
  describeWith(kind, `writes that would escape the shared transaction on ${kind}`, (url) => {
    let database: ScratchDatabase;
    let db: Instance;
    let otherDb: Instance;
    let text: string;

    beforeAll(async () => {
      database = await createDatabase(kind, url);
      [db, otherDb] = [await connect(database), await connect(database)];
    });
    beforeEach(() => void (text = randomUUID()));
    afterAll(async () => {
      await Promise.all([db.dataSource.destroy(), otherDb.dataSource.destroy()]);
      await database.drop();
    });

    /** Sends two requests, and gives the last status, the rows of both and the log. */
    function run(adapter: Adapter, handle: () => unknown, ...interceptors: NestInterceptor[]) {
      @Controller()
      class NotesController {
        @Post()
        @Idempotent({ transactional: true })
        @UseInterceptors(...interceptors)
        async create() {
          await handle();
        }
      }
      return withApp(
        adapter,
        { controllers: [NotesController], guardia: { store: db.store } },
        async (app) => {
          await underOneKey(app, '/')();
          const { status } = await underOneKey(app, '/')();
          const problems = app.logs.filter((line) => !line.startsWith('log'));
          return { status, rows: await db.count(text), problems };
        },
      );
    }

    describe.each(ADAPTERS)('and %s', (adapter) => {
      let runner: QueryRunner;
      const ownTransaction: NestInterceptor = {
        async intercept(_context, next) {
          const own = (runner = db.dataSource.createQueryRunner());
          await own.startTransaction();
          const end = async () => {
            if (own.isTransactionActive) await own.rollbackTransaction();
            await own.release();
          };
          return next.handle().pipe(
            mergeMap(() => own.commitTransaction()),
            finalize(() => void end()),
          );
        },
      };

      it("refuses a write in a transaction that the app's interceptor opened", async () => {
        const { status, rows, problems } = await run(
          adapter,
          () => runner.manager.save(Note, { text }),
          ownTransaction,
        );
        expect([status, rows]).toEqual([500, 0]);
        expect(problems[0]).toContain('made before the handler started');
      });

      it('lets the handler read there, and write with outsideTransaction', async () => {
        const handle = async () => {
          await runner.manager.count(Note);
          await outsideTransaction(() => runner.manager.save(Note, { text }));
        };
        expect(await run(adapter, handle, ownTransaction)).toMatchObject({ status: 201, rows: 2 });
      });

      it("leaves alone an interceptor's own write that is still under way when the handler starts", async () => {
        let [stop, audited] = [new Stop(), Promise.resolve<unknown>(undefined)];
        const audit: NestInterceptor = {
          intercept(_context, next) {
            const own = db.dataSource.createQueryRunner();
            stop = new Stop();
            audited = stop.wait().then(() => own.manager.insert(Note, { text }).finally(() => own.release()));
            return next.handle();
          },
        };
        expect(await run(adapter, () => (stop.open(), audited), audit)).toMatchObject({
          status: 201,
          rows: 2,
        });
      });

      it('warns once of a handler on another data source than the store', async () => {
        const { problems } = await run(adapter, () => otherDb.notes.save({ text }));
        expect(problems).toEqual([
          expect.stringContaining('NotesController.create succeeded with no statement'),
        ]);
      });
    });

    const writeAnd = (...statements: string[]) =>
      run('fastify', async () => {
        await db.notes.insert({ text });
        for (const sql of statements) await db.dataSource.query(sql);
      });
    const implicitCommits = [
      'BEGIN',
      'START TRANSACTION',
      'TRUNCATE TABLE notes',
      'CREATE TABLE other (id int)',
    ];

    it.each(['COMMIT', ' /* done */ commit;', 'ROLLBACK', ...(kind === 'mysql' ? implicitCommits : ['END'])])(
      'refuses the statement "%s", which would end it early',
      async (sql) => {
        const { status, rows, problems } = await writeAnd(sql);
        expect([status, rows]).toEqual([500, 0]);
        expect(problems[0]).toContain('would end the transaction');
      },
    );

    it('allows savepoints and temporary tables', async () => {
      const table = 'CREATE TEMPORARY TABLE IF NOT EXISTS scratch (id int)';
      const outcome = await writeAnd('SAVEPOINT own', 'ROLLBACK TO SAVEPOINT own', table);
      expect(outcome).toEqual({ status: 201, rows: 2, problems: [] });
    });
  });
}

describe('a retry that meets the next release', () => {
  function routeAt(path: string) {
    @Controller()
    class PaymentsController {
      @Post(path)
      @Idempotent()
      pay() {
        return { id: randomUUID() };
      }
    }
    return PaymentsController;
  }

  it.each([
    ['renamed parameters', ['express', 'a/:from/b/:to'], ['express', 'a/:z/b/:y']],
    ['another adapter', ['express', 'a/:from/b/:to'], ['fastify', 'a/:from/b/:to']],
    ['a wildcard on another adapter', ['express', 'a/*rest'], ['fastify', 'a/*']],
  ] as const)('is a replay after %s', async (_change, before, after) => {
    const [store, key] = [new MemoryStore(), randomUUID()];
    const send = ([adapter, route]: readonly [Adapter, string], path: string) =>
      withApp(adapter, { controllers: [routeAt(route)], guardia: { store } }, (app) =>
        underOneKey(app, path, key)(),
      );
    const first = await send(before, '/a/1/b/2');
    expectReplay(await send(after, '/a/1/b/2'), first);
    expect((await send(after, '/a/2/b/1')).body.data.id).not.toBe(first.body.data.id);
  });
});

it('refuses two event handlers that would share their records by accident', async () => {
  const consumer = (name?: string) => {
    @Controller()
    class EventsController {
      @EventPattern('created')
      @Idempotent({ consumer: name })
      handle() {}
    }
    return EventsController;
  };
  const start = (...controllers: any[]) => withApp('express', { controllers }, async () => undefined);
  await expect(start(consumer(), consumer())).rejects.toThrow(
    /EventsController\.handle: two classes.*`consumer`/,
  );
  await start(consumer(), consumer('mailer'));
});

it.each(ADAPTERS)(
  'goes by the path as it came on %s, whatever a guard makes of its parameters',
  async (adapter) => {
    let version = 0;

    @Controller()
    class LedgersController {
      @Post(':id')
      @Idempotent()
      @UseGuards({
        canActivate: (context) => !!(context.switchToHttp().getRequest().params.ledger = { version }),
      })
      post() {
        return { version: ++version };
      }
    }
    await withApp(adapter, { controllers: [LedgersController] }, async (app) => {
      const send = underOneKey(app, '/main');
      const first = await send();
      expectReplay(await send(), first);
    });
  },
);

it('refuses a route from which a wrapping decorator has dropped it, but not one that overrides it', async () => {
  const Timed: MethodDecorator = (_target, _name, descriptor: any) => {
    const original = descriptor.value;
    descriptor.value = (...args: unknown[]) => original(...args);
  };

  @Controller()
  class Wrapped {
    @Post()
    @Timed
    @Idempotent()
    pay() {}
  }

  @Controller()
  class Overriding extends Wrapped {
    @Post()
    override pay() {}
  }

  const start = (controller: any) => withApp('express', { controllers: [controller] }, async () => undefined);
  await expect(start(Wrapped)).rejects.toThrow(/Wrapped\.pay: a decorator above @Idempotent/);
  await start(Overriding);
});

it.each(ADAPTERS)('keeps the key when a handler has returned something that is no page, on %s', (adapter) => {
  let runs = 0;
  @Controller()
  class BatchesController {
    @Post()
    @Idempotent()
    @Paginated(Note)
    run(@ListParams() _query: ListQuery) {
      return { runs: ++runs };
    }
  }
  return withApp(adapter, { controllers: [BatchesController] }, async (app) => {
    const send = underOneKey(app, '/');
    expectError(await send(), 'ERR500_INTERNAL_ERROR', 'INTERNAL_ERROR');
    expectUnrepeatable(await send());
    expect(runs).toBe(1);
  });
});
