import { setTimeout as sleep } from 'node:timers/promises';
import { HttpException } from '@nestjs/common';
import type { DataSource, EntityManager } from 'typeorm';
import type { Block, Statement, Step, Via } from './program.js';
import { fateOf, Scope, type Run, type Write } from './run.js';
import { Accounts, Rows, TAKEN_ACCOUNT } from './tables.js';

const DUPLICATE = ['23505', 'ER_DUP_ENTRY'];
const DEADLOCK = ['40P01', 'ER_LOCK_DEADLOCK'];

interface Handle {
  manager: EntityManager;
  scope: Scope;
}

type Context = Record<Via, Handle>;

export interface Setting {
  dataSource: DataSource;
  trial: number;
  /** Two rows to lock. Rivals get them in opposite orders, and so can deadlock. */
  accounts: number[];
  /** The row that all rivals withdraw from. */
  sharedAccount: number;
  isFirstRun: boolean;
  /** Called if the handler returns while a branch is still running. */
  onLateWork(): void;
}

/** Runs a program as an app's handler would, and notes in `run` what it sees. */
export class Handler {
  private readonly explained = new WeakSet<object>();
  private readonly branches = new Map<Promise<unknown>, Scope[]>();
  private readonly openRunners = new Set<Scope>();
  private readonly working = new Set<{ scope: Scope; isCallback: boolean }>();
  private savepoints = 0;

  constructor(
    private readonly run: Run,
    private readonly setting: Setting,
  ) {}

  async handle(steps: Step[]): Promise<{ run: number }> {
    const { run, setting } = this;
    const root = { manager: setting.dataSource.manager, scope: run.root };
    try {
      await this.steps(steps, { manager: root, outer: root, dataSource: root });
      run.outcome = 201;
      if (this.branches.size > 0) setting.onLateWork();
      return { run: run.id };
    } catch (error) {
      run.outcome = error instanceof HttpException ? error.getStatus() : 500;
      throw error;
    } finally {
      this.end(run.root);
    }
  }

  /** Waits for the branches that outlived the handler. */
  async finished(): Promise<void> {
    while (this.branches.size > 0) await Promise.allSettled(this.branches.keys());
  }

  private async steps(steps: Step[], context: Context): Promise<void> {
    for (const step of steps) await this.step(step, context);
  }

  private async step(step: Step, context: Context): Promise<void> {
    if (this.run.root.ended && !this.suitsLateWork(step, context)) return;
    if ('body' in step) return this.block(step, context);
    if (step.kind === 'sleep') return sleep(step.ms);
    if (step.kind === 'withdraw') return this.withdraw(context);
    if (step.kind !== 'throw') return this.statement(step, context);
    if (this.setting.isFirstRun || !step.firstRunOnly) throw this.ownError(step.status);
  }

  /** After the commit each scope has a connection of its own, and nested ones could use the pool up. */
  private suitsLateWork(step: Step, context: Context): boolean {
    if (['duplicate', 'lock', 'savepoint'].includes(step.kind)) return false;
    const isOutermost = context.manager.manager === this.setting.dataSource.manager;
    if (isOutermost) return true;
    return 'body' in step
      ? step.kind !== 'transaction' && step.kind !== 'runner'
      : !('via' in step) || step.via === 'manager';
  }

  private statement(step: Statement, context: Context): Promise<void> {
    const { manager, scope } = context[step.via];
    if (step.kind === 'write' || step.kind === 'lock') {
      this.run.crossed.push(...context.dataSource.scope.chain.filter((each) => !scope.chain.includes(each)));
    }
    return this.observe([scope, context.dataSource.scope], async () => {
      if (step.kind === 'write') return this.write(step, context);
      if (step.kind === 'read') return this.read(manager);
      if (step.kind === 'lock') {
        return manager.query(
          `SELECT id FROM account WHERE id = ${this.setting.accounts[step.account]} FOR UPDATE`,
        );
      }
      this.run.hadSqlError = scope.hadSqlError = true;
      // Through an outer manager, the statement may as well run in the callback's scope.
      if (context.dataSource.scope.chain.includes(scope)) context.dataSource.scope.hadSqlError = true;
      await manager.insert(Accounts, { ...TAKEN_ACCOUNT });
    });
  }

  private async write({ via, how }: Statement & { kind: 'write' }, context: Context, withdrawal = 0) {
    const { manager, scope } = context[via];
    const write: Write = { scope, caller: context.dataSource.scope, state: 'sent' };
    const index = this.run.writes.push(write) - 1;
    const row = { trial: this.setting.trial, run: this.run.id, write_index: index, withdrawal };
    try {
      if (how === 'query')
        await manager.query(`INSERT INTO written (${Object.keys(row)}) VALUES (${Object.values(row)})`);
      else await manager.getRepository(Rows)[how as 'insert'](row);
    } catch (error) {
      write.state = 'failed';
      throw error;
    }
    write.state = 'succeeded';
    write.orphaned = scope.isUndone && !(scope.failed && manager !== this.setting.dataSource.manager);
  }

  private async read(manager: EntityManager): Promise<void> {
    const { run } = this;
    const earlier = [...run.writes.entries()].filter(([, write]) => write.state === 'succeeded');
    const rows = await manager.findBy(Rows, { trial: this.setting.trial, run: run.id });
    if (run.mayBeRefused() || run.hadSqlError) return;
    for (const [index, write] of earlier) {
      if (fateOf(write) !== 'kept' || rows.some((row) => row.write_index === index)) continue;
      run.surprises.push(`a read missed write ${index}`);
    }
  }

  private withdraw(context: Context): Promise<void> {
    const { trial, sharedAccount } = this.setting;
    return this.transaction('dataSource', context, async (inner) => {
      const { manager } = inner.manager;
      await manager.findOne(Accounts, { where: { id: sharedAccount }, lock: { mode: 'pessimistic_write' } });
      await sleep(3);
      if (await manager.existsBy(Rows, { trial, withdrawal: 1 })) throw this.ownError(402);
      await this.write({ kind: 'write', via: 'manager', how: 'insert' }, inner, 1);
    });
  }

  private block(step: Block, context: Context): Promise<void> {
    const body = (inner: Context) => this.steps(step.body, inner);
    switch (step.kind) {
      case 'sequence':
        return body(context);
      case 'catch':
        return body(context).catch(() => undefined);
      case 'together':
        return this.together(step, context);
      case 'transaction':
        return this.transaction(step.via, context, body);
      case 'runner':
        return this.runner(step.end, context, body);
      case 'savepoint':
        return this.savepoint(step.end, context, body);
    }
  }

  private async together({ body, wait }: Block & { kind: 'together' }, context: Context): Promise<void> {
    const branches = body.map((step) => {
      const branch = this.step(step, context).finally(() => this.branches.delete(branch));
      this.branches.set(branch, [...context.manager.scope.chain, ...context.dataSource.scope.chain]);
      return branch;
    });
    if (wait === 'allSettled') await Promise.allSettled(branches);
    await Promise.all(branches);
  }

  private async transaction(via: Via, context: Context, body: (inner: Context) => Promise<void>) {
    const scope = new Scope(context[via].scope);
    const callback = async (manager: EntityManager) => {
      const dataSource = { ...context.dataSource, scope };
      try {
        await body({ manager: { manager, scope }, outer: context.manager, dataSource });
      } catch (error) {
        this.fail(scope);
        throw error;
      } finally {
        this.end(scope);
      }
    };
    const source = via === 'dataSource' ? this.setting.dataSource : context[via].manager;
    try {
      await this.observe([scope], () => source.transaction(callback), true);
    } catch (error) {
      this.fail(scope);
      throw error;
    }
  }

  private async runner(end: string, context: Context, body: (inner: Context) => Promise<void>) {
    const around = context.dataSource.scope;
    const scope = end === 'no transaction' ? around : new Scope(around);
    const runner = this.setting.dataSource.createQueryRunner();
    const inner = { ...context, manager: { manager: runner.manager, scope }, outer: context.manager };
    const use = (work: () => Promise<unknown>) => this.observe([scope], work);
    try {
      await use(() => runner.connect());
      if (scope === around) return await body(inner).finally(() => this.noteBranchesIn(scope));
      this.openRunners.add(scope);
      this.noteInterleaving();
      await use(() => runner.startTransaction());
      await this.thenEnd(scope, () => body(inner), {
        keep: end === 'commit' ? () => use(() => runner.commitTransaction()) : undefined,
        undo: () => use(() => runner.rollbackTransaction()),
      });
    } finally {
      this.openRunners.delete(scope);
      await runner.release();
    }
  }

  private async savepoint(end: string, context: Context, body: (inner: Context) => Promise<void>) {
    const { manager } = context.manager;
    const scope = new Scope(context.manager.scope);
    const name = `mine_${this.savepoints++}`;
    const send = (verb: string) => this.observe([scope], () => manager.query(`${verb} ${name}`));
    const inner = { manager, scope };
    await send('SAVEPOINT');
    await this.thenEnd(
      scope,
      () => body({ manager: inner, outer: inner, dataSource: { ...context.dataSource, scope } }),
      {
        keep: end === 'release' ? () => send('RELEASE SAVEPOINT') : undefined,
        undo: () => send('ROLLBACK TO SAVEPOINT'),
      },
    );
  }

  /** The usual `try { …; commit } catch { rollback; throw }`. With no `keep`, it rolls back in any case. */
  private async thenEnd(
    scope: Scope,
    body: () => Promise<void>,
    { keep, undo }: { keep?: () => Promise<void>; undo: () => Promise<void> },
  ): Promise<void> {
    let kept = false;
    try {
      await body().finally(() => this.end(scope));
      await keep?.();
      kept = keep !== undefined;
    } finally {
      if (!kept) {
        this.fail(scope);
        await undo();
      }
    }
  }

  /** Runs a call to TypeORM on behalf of the first scope. Any of the scopes can explain an error. */
  private async observe(scopes: Scope[], work: () => Promise<unknown>, isCallback = false) {
    const { run } = this;
    const entry = { scope: scopes[0]!, isCallback };
    this.working.add(entry);
    this.noteInterleaving();
    try {
      await work();
    } catch (error: any) {
      if (DEADLOCK.includes(error.code)) run.deadlocked = true;
      const expected = this.explained.has(error) || DUPLICATE.includes(error.code);
      if (!expected && !scopes.some((scope) => run.mayBeRefused(scope))) run.surprises.push(String(error));
      this.explained.add(error);
      throw error;
    } finally {
      this.working.delete(entry);
    }
  }

  private noteInterleaving(): void {
    for (const runner of this.openRunners) {
      for (const { scope, isCallback } of this.working) {
        const isInOrder = scope.chain.includes(runner) || (isCallback && runner.chain.includes(scope));
        if (!isInOrder) this.run.interleaved = true;
      }
    }
  }

  private fail(scope: Scope): void {
    this.run.rolledBack = scope.failed = true;
  }

  private end(scope: Scope): void {
    scope.ended = true;
    this.noteBranchesIn(scope);
  }

  private noteBranchesIn(scope: Scope): void {
    if ([...this.branches.values()].some((scopes) => scopes.includes(scope))) this.run.leftWorkBehind = true;
  }

  private ownError(status: number): Error {
    const message = `run ${this.run.id}`;
    const error = status === 500 ? new Error(message) : new HttpException(message, status);
    this.explained.add(error);
    return error;
  }
}
