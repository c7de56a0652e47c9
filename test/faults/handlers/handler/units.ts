import { runInTransaction } from 'nestjs-guardia/typeorm';
import type { DataSource, EntityManager } from 'typeorm';
import type { Block } from '../program.js';
import { handleOf, managerOf, originOf, type Context } from './context.js';
import type { Run } from './run.js';
import type { Work } from './work.js';

type Of<Kind> = Omit<Block & { kind: Kind }, 'kind' | 'body'>;
type Body = (inner: Context) => Promise<unknown>;
type Call = () => Promise<unknown>;

/** Opens and ends units of work in the ways that apps do. */
export class Units {
  private savepoints = 0;

  constructor(
    private readonly run: Run,
    private readonly dataSource: DataSource,
  ) {}

  transaction({ via, how }: Of<'transaction'>, context: Context, body: Body): Promise<Work> {
    const { run, dataSource } = this;
    const unit = run.start(how, originOf(via, context));
    unit.wouldBeReal =
      how === 'transaction' && (!unit.origin.namesTransaction || !!handleOf(via, context)?.isIdle);
    const callback = (manager: EntityManager) =>
      this.inside(unit, () =>
        body({ ...context, caller: unit, manager: { manager, unit }, outer: context.manager }),
      );
    const source = via === 'dataSource' ? dataSource : managerOf(via, context, dataSource);
    return run.perform(unit, () =>
      how === 'transaction' ? source.transaction(callback) : runInTransaction(source, callback),
    );
  }

  async runner({ end }: Of<'runner'>, context: Context, body: Body): Promise<undefined> {
    const { run } = this;
    const origin = originOf('dataSource', context);
    const runner = this.dataSource.createQueryRunner();
    const within = (unit: Work, runners: Work[]) =>
      body({
        ...context,
        manager: { manager: runner.manager, unit, isIdle: end === 'no transaction' },
        outer: context.manager,
        runners,
      });
    try {
      if (end === 'no transaction') {
        await run.perform(run.start('read', origin), () => runner.connect());
        return void (await within(context.caller, context.runners));
      }
      const unit = run.start('runner', origin);
      unit.wouldBeReal = true;
      await this.byHand(unit, () => within(unit, [...context.runners, unit]), {
        begin: () => runner.connect().then(() => runner.startTransaction()),
        keep: end === 'commit' ? () => runner.commitTransaction() : undefined,
        undo: () => runner.rollbackTransaction(),
      });
    } finally {
      await runner.release();
    }
  }

  async savepoint({ end }: Of<'savepoint'>, context: Context, body: Body): Promise<undefined> {
    const manager = managerOf('manager', context, this.dataSource);
    const unit = this.run.start('savepoint', originOf('manager', context));
    const name = `mine_${this.savepoints++}`;
    const send = (verb: string) => () => manager.query(`${verb} ${name}`);
    const inner = { caller: unit, manager: context.manager && { manager, unit }, runners: [] };
    await this.byHand(unit, () => body(inner), {
      begin: send('SAVEPOINT'),
      keep: end === 'release' ? send('RELEASE SAVEPOINT') : undefined,
      undo: send('ROLLBACK TO SAVEPOINT'),
    });
  }

  /** The usual `begin; try { …; commit } catch { rollback; throw }`. With no `keep`, it rolls back in any case. */
  private byHand(unit: Work, body: Call, { begin, keep, undo }: { begin: Call; keep?: Call; undo: Call }) {
    const { run } = this;
    return run.perform(unit, async () => {
      await begin();
      try {
        await this.inside(unit, body);
        if (keep) await run.watch(unit, keep);
        else unit.abandon();
      } catch (error) {
        unit.fail();
        throw error;
      } finally {
        if (unit.hasFailed) await undo();
      }
    });
  }

  private async inside(unit: Work, body: Call): Promise<void> {
    try {
      await body();
      unit.close();
    } catch (error) {
      unit.abandon();
      throw error;
    }
  }
}
