import { setTimeout as sleep } from 'node:timers/promises';
import { HttpException } from '@nestjs/common';
import type { Block, Moment, Step } from '../program.js';
import { Accounts, Rows } from '../tables.js';
import { originOf, type Context, type Setting } from './context.js';
import { suitedToLateWork } from './late-steps.js';
import { Moments } from './moments.js';
import { isDeadlock, type Run } from './run.js';
import { Statements } from './statements.js';
import { Units } from './units.js';
import type { Work } from './work.js';

/** Runs a program as an app's handler would, and notes in `run` what it sees. */
export class Handler {
  private readonly moments = new Moments();
  private readonly statements: Statements;
  private readonly units: Units;
  private readonly branches = new Set<Promise<unknown>>();

  constructor(
    readonly run: Run,
    private readonly setting: Setting,
  ) {
    this.statements = new Statements(run, setting);
    this.units = new Units(run, setting.dataSource);
  }

  async handle(steps: Step[]): Promise<{ run: number }> {
    const { run, moments } = this;
    try {
      await this.steps(steps, { caller: run.root, runners: [] });
      run.outcome = 201;
      return { run: run.id };
    } catch (error) {
      run.outcome = error instanceof HttpException ? error.getStatus() : 500;
      run.threwDeadlock = isDeadlock(error);
      throw error;
    } finally {
      run.root.close();
      if (run.phase === 'handler') run.phase = 'ending';
      moments.reach(run.phase === 'ending' ? 'return' : 'answer');
      setImmediate(() => moments.reach('next turn'));
    }
  }

  /** Tells the work that nobody awaits how far the request has come. */
  reach(moment: Moment): void {
    if (moment === 'answer') this.run.phase = 'answered';
    if (!this.run.root.isOpen) this.moments.reach(moment);
  }

  /** Waits for the work that outlived the handler. */
  async finished(): Promise<void> {
    await this.moments.until('answer');
    while (this.branches.size > 0) await Promise.allSettled(this.branches);
  }

  private async steps(steps: Step[], context: Context): Promise<undefined> {
    let previous: Work | undefined;
    for (const step of steps) previous = await this.step(step, context, previous);
  }

  private async step(given: Step, context: Context, previous?: Work): Promise<Work | undefined> {
    const { run, setting } = this;
    const step = suitedToLateWork(given, context);
    if (!step) return undefined;
    if (run.outcome === 201) setting.onLateWork();
    if ('body' in step) return this.block(step, context);
    switch (step.kind) {
      case 'sleep':
        return sleep(step.ms, undefined);
      case 'wait':
        return this.wait(step.until, context);
      case 'respond':
        return void setting.respond({ data: { run: run.id } });
      case 'withdraw':
        return this.withdraw(context);
      case 'throw':
        if (setting.isFirstRun || !step.firstRunOnly) throw this.ownError(step.status);
        return undefined;
      default:
        return this.statements.take(step, context, previous);
    }
  }

  private block(step: Block, context: Context): Promise<Work | undefined> | undefined {
    const body = (inner: Context) => this.steps(step.body, inner);
    switch (step.kind) {
      case 'sequence':
        return body(context);
      case 'catch':
        return body(context).catch(() => undefined);
      case 'together':
        return this.together(step, context);
      case 'listener': {
        const listen = () => body({ caller: context.caller, runners: [] });
        const listening = step.start === 'now' ? listen() : this.moments.until(step.start).then(listen);
        return void this.branch(listening).catch(() => undefined);
      }
      case 'transaction':
        return this.units.transaction(step, context, body);
      case 'runner':
        return this.units.runner(step, context, body);
      case 'savepoint':
        return this.units.savepoint(step, context, body);
    }
  }

  private async together({ body, wait }: Block & { kind: 'together' }, context: Context): Promise<undefined> {
    const branches = body.map((step) => this.branch(this.step(step, context)));
    if (wait === 'allSettled') await Promise.allSettled(branches);
    await Promise.all(branches);
  }

  private branch(work: Promise<unknown>): Promise<unknown> {
    const branch = work.finally(() => this.branches.delete(branch));
    this.branches.add(branch);
    return branch;
  }

  private async wait(moment: Moment, context: Context): Promise<undefined> {
    const work = this.run.start(moment === 'answer' ? 'long wait' : 'wait', originOf('manager', context));
    await this.run.perform(work, () => this.moments.until(moment));
  }

  private withdraw(context: Context): Promise<Work> {
    const { run, setting } = this;
    return this.units.transaction({ via: 'dataSource', how: 'transaction' }, context, async (inner) => {
      const [{ manager }, origin] = [inner.manager!, originOf('manager', inner)];
      await run.perform(run.start('lock', origin), async () => {
        const where = { id: setting.sharedAccount };
        await manager.findOne(Accounts, { where, lock: { mode: 'pessimistic_write' } });
        await sleep(3);
        if (await manager.existsBy(Rows, { trial: setting.trial, withdrawal: 1 })) throw this.ownError(402);
      });
      await this.statements.write('insert', manager, origin, 1);
    });
  }

  private ownError(status: number): Error {
    const message = `run ${this.run.id}`;
    return this.run.expect(status === 500 ? new Error(message) : new HttpException(message, status));
  }
}
