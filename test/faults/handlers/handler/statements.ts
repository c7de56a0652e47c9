import { listQuery } from 'nestjs-guardia/testing';
import { paginate } from 'nestjs-guardia/typeorm';
import type { EntityManager } from 'typeorm';
import type { Statement } from '../program.js';
import { Accounts, labelOf, orderKeyOf, Rows, SETTING, TAKEN_ACCOUNT, type Row } from '../tables.js';
import { managerOf, originOf, type Context, type Setting } from './context.js';
import type { Run } from './run.js';
import type { Origin, Work } from './work.js';

type Of<Kind> = Statement & { kind: Kind };

/** Takes the steps that are one call to TypeORM or to the publisher. */
export class Statements {
  constructor(
    private readonly run: Run,
    private readonly setting: Setting,
  ) {}

  take(step: Statement, context: Context, previous: Work | undefined): Promise<Work> | undefined {
    const { run, setting } = this;
    const [origin, manager] = [originOf(step.via, context), managerOf(step.via, context, setting.dataSource)];
    switch (step.kind) {
      case 'write':
        return this.write(step.how, manager, origin);
      case 'save':
        return this.save(step, manager, origin);
      case 'read':
        return this.read(step, manager, origin);
      case 'lock':
        return run.perform(run.start('lock', origin), () =>
          manager.query(`SELECT id FROM account WHERE id = ${setting.accounts[step.account]} FOR UPDATE`),
        );
      case 'duplicate':
        return this.duplicate(manager, origin);
      case 'setLocal':
        return this.setLocal(manager, origin);
      case 'publish':
        return this.publish(manager, origin, previous);
    }
  }

  write(how: Of<'write'>['how'], manager: EntityManager, origin: Origin, withdrawal = 0): Promise<Work> {
    const work = this.run.start('row', origin);
    const row = { ...this.rowOf(work), withdrawal };
    return this.run.perform(work, () =>
      how === 'query'
        ? manager.query(`INSERT INTO written (${Object.keys(row)}) VALUES (${Object.values(row)})`)
        : manager.getRepository(Rows).insert(row),
    );
  }

  private save({ rows: length, fails }: Of<'save'>, manager: EntityManager, origin: Origin): Promise<Work> {
    const { run } = this;
    const unit = run.start('save', origin);
    const works = Array.from({ length }, () => run.start('row', { ...origin, parent: unit }));
    const rows = works.map((work) => this.rowOf(work));
    if (fails) Object.assign(rows.at(-1)!, { withdrawal: null });
    unit.hadSqlError = fails;
    return run
      .perform(unit, () => manager.getRepository(Rows).save(rows, { chunk: 1 }))
      .finally(() => works.forEach((work) => work.end()));
  }

  private read({ how }: Of<'read'>, manager: EntityManager, origin: Origin): Promise<Work> {
    const { run } = this;
    const work = run.start('read', origin);
    const where = { trial: this.setting.trial, run: run.id };
    return run.perform(work, async () => {
      const builder = manager.createQueryBuilder(Rows, 'written').where(where);
      const rows =
        how === 'find'
          ? await manager.findBy(Rows, where)
          : (await paginate(builder, listQuery({ size: 100 }))).items;
      if (run.phase !== 'handler') return;
      for (const [index, row] of run.works.entries()) {
        if (row.kind !== 'row' || row.endedAt > work.startedAt) continue;
        if (row.enclosing.some((each) => each.hasFailed) || rows.some((each) => each.work === index))
          continue;
        run.surprise(work, `a read missed row ${index}`);
      }
    });
  }

  private duplicate(manager: EntityManager, origin: Origin): Promise<Work> {
    // Through an outer manager, it may as well run in the callback's unit. A unit that has closed passes it on.
    const spoil = () => {
      for (const { chain } of [origin.parent!, origin.caller!]) {
        if (!chain.includes(origin.parent!)) continue;
        for (const unit of chain) {
          unit.hadSqlError = true;
          if (unit.isOpen || unit.hasFailed) break;
        }
      }
    };
    spoil();
    return this.run.perform(this.run.start('duplicate', origin), () =>
      manager.insert(Accounts, { ...TAKEN_ACCOUNT }),
    );
  }

  private setLocal(manager: EntityManager, origin: Origin): Promise<Work> | undefined {
    if (manager.connection.options.type !== 'postgres' || !origin.parent!.isOpen) return undefined;
    const work = this.run.start('setting', origin);
    return this.run.perform(work, () =>
      manager.query(`SET LOCAL ${SETTING} = '${labelOf(this.rowOf(work))}'`),
    );
  }

  private publish(manager: EntityManager, origin: Origin, previous: Work | undefined): Promise<Work> {
    const { run, setting } = this;
    const follows = previous?.kind === 'event' ? previous.follows : previous;
    // A query runner has no callback. An event directly after one of its statements belongs to its transaction.
    const runner = follows?.origin.isBound ? follows.origin.parent : undefined;
    const isRunners =
      !origin.namesTransaction &&
      runner?.kind === 'runner' &&
      runner.isOpen &&
      runner.origin.caller === origin.caller &&
      runner === origin.runners?.at(-1);
    const work = run.start('event', isRunners ? { ...origin, parent: runner } : origin);
    work.follows = follows;
    const entity = { entity_type: 'ROW', entity_id: labelOf(this.rowOf(work)) };
    const options = {
      orderKey: orderKeyOf(setting.trial),
      ...(manager !== setting.dataSource.manager && { manager }),
    };
    return run.perform(work, () => setting.events.publish({ name: 'made', entity, source: '/' }, options));
  }

  private rowOf(work: Work): Row {
    const { run, setting } = this;
    return { trial: setting.trial, run: run.id, work: run.works.indexOf(work), withdrawal: 0 };
  }
}
