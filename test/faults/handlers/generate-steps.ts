import type { Dice } from './dice.js';
import { MOMENTS, type Block, type Step, type Via } from './program.js';

const MAX_DEPTH = 4;
const MAX_STEPS = 16;

/** How often a kind of step is drawn, and the share of the programs that have it. */
const KINDS = {
  write: [7, 1],
  save: [3, 0.7],
  publish: [6, 0.75],
  read: [3, 0.5],
  lock: [2, 0.4],
  duplicate: [2, 0.35],
  setLocal: [4, 0.25],
  sleep: [2, 0.5],
  throw: [1, 0.4],
  catch: [2, 0.5],
  together: [4, 0.5],
  listener: [3, 0.45],
  transaction: [8, 0.8],
  runner: [4, 0.5],
  savepoint: [2, 0.15],
} as const;
const BLOCKS = ['catch', 'together', 'listener', 'transaction', 'runner', 'savepoint'];

type Kind = keyof typeof KINDS;

interface Surroundings {
  depth: number;
  /** Other work may use the connection meanwhile, so a savepoint in SQL would be wrong in any transaction. */
  crowded?: boolean;
  /** Somewhere inside a query runner's block. */
  inRunner?: boolean;
  /** Inside a query runner's transaction, and in no callback within that. */
  needsManager?: boolean;
  /** The handler does not need the connection again, so a unit can wait for it to return. */
  mayWait?: boolean;
}

/** Draws the steps of one handler. */
export class StepGenerator {
  private readonly kinds: Kind[];
  /** Uses other managers than that of the open transaction. The library then waits for timers, so few programs do. */
  private readonly mixesManagers: boolean;
  private stepsLeft = MAX_STEPS;

  constructor(
    private readonly dice: Dice,
    allowed: { listeners: boolean },
  ) {
    // Each program leaves some kinds out. With all of them in each, most programs would end at an early error.
    const kinds = (Object.keys(KINDS) as Kind[]).filter((kind) => dice.chance(KINDS[kind][1]));
    const hasListeners = allowed.listeners && !kinds.includes('savepoint');
    this.kinds = kinds.filter((kind) => hasListeners || kind !== 'listener');
    this.mixesManagers = dice.chance(0.2);
  }

  handler(): Step[] {
    const steps = this.steps({ depth: 0 }, 1 + this.dice.below(4));
    if (this.kinds.includes('listener')) steps.push(this.listener({ depth: 1, mayWait: true }));
    return steps;
  }

  /** A listener whose unit of work stays open until the client has its answer. */
  unitLeftOpen(): Step {
    const write: Step = { kind: 'write', via: 'manager', how: 'insert' };
    const body: Step[] = [write, { kind: 'wait', until: 'answer' }, write];
    const unit = this.dice.chance(0.3)
      ? ({ kind: 'runner', end: 'commit', body } as const)
      : this.transaction({ depth: 1 }, body);
    return { kind: 'listener', start: 'now', body: [unit] };
  }

  private steps(around: Surroundings, count = 1 + this.dice.below(3)): Step[] {
    return Array.from({ length: count }, () => this.step(around));
  }

  private step(around: Surroundings): Step {
    const { dice } = this;
    if (around.mayWait && dice.chance(0.1)) return { kind: 'wait', until: dice.pick('return', 'next turn') };
    const kind = this.kind(around);
    const inner = { ...around, depth: around.depth + 1 };
    const via = this.via(around);
    switch (kind) {
      case 'write':
        return { kind, via, how: dice.pick('insert', 'query') };
      case 'save': {
        const fails = dice.chance(0.2);
        return this.perhapsCaught({ kind, via, rows: 1 + dice.below(3), fails }, fails ? 0.9 : 0);
      }
      case 'publish': {
        const event: Step = { kind, via: dice.chance(0.4) ? 'dataSource' : via };
        if (!dice.chance(0.1)) return event;
        // A service that gets no manager, and makes sure that its event has a transaction.
        return { kind: 'transaction', via: 'dataSource', how: 'runInTransaction', body: [event] };
      }
      case 'read':
        return { kind, via, how: dice.pick('find', 'paginate') };
      case 'lock':
        return { kind, via, account: dice.below(2) };
      case 'duplicate':
        return this.perhapsCaught({ kind, via }, 0.5);
      case 'setLocal':
        return { kind, via };
      case 'sleep':
        return { kind, ms: dice.below(6) };
      case 'throw':
        return this.throwing();
      case 'catch':
        return { kind, body: this.steps(inner) };
      case 'together': {
        const branch = (): Step => ({ kind: 'sequence', body: this.steps({ ...inner, crowded: true }) });
        const wait = this.kinds.includes('savepoint') ? 'allSettled' : dice.pick('all', 'all', 'allSettled');
        return { kind, wait, body: Array.from({ length: 2 + dice.below(2) }, branch) };
      }
      case 'listener':
        return this.listener(inner);
      case 'transaction':
        return this.perhapsFailing(this.transaction(around, this.steps({ ...inner, needsManager: false })));
      case 'runner': {
        const end = dice.pick('commit', 'commit', 'rollback', 'rollback', 'no transaction');
        const body = this.steps({ ...inner, inRunner: true, needsManager: end !== 'no transaction' });
        return this.perhapsFailing({ kind, end, body });
      }
      case 'savepoint':
        return this.perhapsFailing({ kind, end: dice.pick('release', 'rollback'), body: this.steps(inner) });
    }
  }

  private kind({ depth, crowded, inRunner, needsManager }: Surroundings): Kind {
    const mayNest = this.stepsLeft-- > 0 && depth < MAX_DEPTH;
    const allowed = this.kinds
      .filter((kind) => mayNest || !BLOCKS.includes(kind))
      .filter((kind) => kind !== 'savepoint' || !(crowded || inRunner))
      .filter((kind) => kind !== 'listener' || !inRunner)
      .filter((kind) => kind !== 'runner' || !needsManager || this.mixesManagers);
    return this.dice.weighted<Kind>(Object.fromEntries(allowed.map((kind) => [kind, KINDS[kind][0]])));
  }

  private via({ needsManager }: Surroundings): Via {
    if (needsManager && !this.mixesManagers) return 'manager';
    const outer = this.mixesManagers ? 3 : 0;
    return this.dice.weighted<Via>({ manager: 7, dataSource: 5, own: 1, ambient: 1, outer });
  }

  private transaction(around: Surroundings, body: Step[]): Block {
    const how = this.dice.pick('transaction', 'runInTransaction');
    return { kind: 'transaction', via: this.via(around), how, body };
  }

  private listener(around: Surroundings): Step {
    const start = this.dice.chance(0.35) ? 'now' : this.dice.pick(...MOMENTS);
    return { kind: 'listener', start, body: this.steps(around) };
  }

  /** A unit that fails while the handler goes on is where writes get lost, so it is made on purpose. */
  private perhapsFailing(unit: Block): Step {
    const { dice } = this;
    if (dice.chance(0.65)) return this.perhapsCaught(unit, 0.3);
    unit.body.push(dice.chance(0.7) ? this.throwing() : { kind: 'duplicate', via: 'manager' });
    return this.perhapsCaught(unit, 0.9);
  }

  private throwing(): Step {
    return { kind: 'throw', status: this.dice.pick(402, 422, 500, 500), firstRunOnly: this.dice.chance(0.4) };
  }

  private perhapsCaught(step: Step, probability: number): Step {
    return this.dice.chance(probability) ? { kind: 'catch', body: [step] } : step;
  }
}
