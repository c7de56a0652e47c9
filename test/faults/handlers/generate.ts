import { seeded } from '../random.js';
import { flatten, type Fault, type Program, type Step, type Timeout, type Via } from './program.js';

export const TIMEOUT_MS = 60;
const MAX_DEPTH = 4;
const MAX_STEPS = 16;
const WEIGHTS = {
  write: 9,
  read: 2,
  lock: 2,
  duplicate: 2,
  sleep: 2,
  throw: 1,
  catch: 2,
  together: 4,
  transaction: 6,
  runner: 3,
  savepoint: 2,
};
const BLOCKS = ['catch', 'together', 'transaction', 'runner', 'savepoint'];

type Kind = keyof typeof WEIGHTS;

interface Place {
  depth: number;
  /** Other work may use the connection meanwhile, so a savepoint in SQL would be wrong in any transaction. */
  crowded: boolean;
  inRunner: boolean;
}

class Generator {
  private readonly random;
  private readonly kinds: Kind[];
  private draws = 0;
  private stepsLeft = MAX_STEPS;

  constructor(seed: number) {
    this.random = seeded(seed);
    // Each program leaves some kinds out. With all of them in each, most programs would end at an early error.
    this.kinds = (Object.keys(WEIGHTS) as Kind[]).filter(
      (kind) => kind === 'write' || this.chance(kind === 'savepoint' ? 0.25 : 0.6),
    );
  }

  program(): Program {
    const steps = this.steps({ depth: 0, crowded: false, inRunner: false }, 2 + this.below(4));
    const rivals = this.chance(0.08) ? 2 + this.below(2) : 1;
    if (rivals > 1 && this.chance(0.5)) steps.unshift({ kind: 'withdraw' });
    if (this.chance(0.6)) return { steps, rivals, timeout: 'none', hasty: false };
    const timeout = this.chance(0.25) ? this.pick<Timeout>('driver', 'driver', 'store') : 'none';
    const fault = this.fault(timeout, flatten(steps).length);
    return { steps, rivals, timeout, fault, hasty: this.chance(0.3) };
  }

  private fault(timeout: Timeout, stepCount: number): Fault {
    const cut = this.chance(timeout === 'none' ? 0.75 : 0.2);
    // Past two timeouts, a ROLLBACK that waits behind the paused statement has timed out too.
    const pauseMs =
      timeout === 'none' ? this.pick(cut ? 0 : 5, 15) : TIMEOUT_MS * this.pick(1.5, 2.5, 2.5, 3.5);
    const at = this.chance(0.65)
      ? this.below(stepCount + 4)
      : this.pick('COMMIT', 'COMMIT', 'ROLLBACK', 'SAVEPOINT');
    return { cut, pauseMs, at, delivered: this.chance(0.5) };
  }

  private steps(place: Place, count = 1 + this.below(3)): Step[] {
    return Array.from({ length: count }, () => this.step(place));
  }

  private step(place: Place): Step {
    const mayNest = this.stepsLeft-- > 0 && place.depth < MAX_DEPTH;
    const allowed = this.kinds
      .filter((kind) => mayNest || !BLOCKS.includes(kind))
      .filter((kind) => kind !== 'savepoint' || !(place.crowded || place.inRunner));
    const kind = this.pick(...allowed.flatMap((each) => Array<Kind>(WEIGHTS[each]).fill(each)));
    const inner = { ...place, depth: place.depth + 1 };
    const via = this.pick<Via>(
      'manager',
      'manager',
      'manager',
      'manager',
      'dataSource',
      'dataSource',
      'outer',
    );
    switch (kind) {
      case 'write':
        return { kind, via, how: this.pick('insert', 'save', 'query') };
      case 'read':
        return { kind, via };
      case 'lock':
        return { kind, via, account: this.below(2) };
      case 'duplicate':
        return this.perhapsCaught({ kind, via }, 0.5);
      case 'sleep':
        return { kind, ms: this.below(6) };
      case 'throw':
        return this.throwing();
      case 'catch':
        return { kind, body: this.steps(inner) };
      case 'together': {
        const branch = (): Step => ({ kind: 'sequence', body: this.steps({ ...inner, crowded: true }) });
        const wait = this.kinds.includes('savepoint') ? 'allSettled' : this.pick('all', 'all', 'allSettled');
        return { kind, wait, body: Array.from({ length: 2 + this.below(2) }, branch) };
      }
      case 'transaction': {
        const via = this.pick('manager', 'dataSource');
        return this.scope({ kind, via, body: this.steps(inner) });
      }
      case 'runner': {
        const end = this.pick('commit', 'commit', 'rollback', 'no transaction');
        return this.scope({ kind, end, body: this.steps({ ...inner, inRunner: true }) });
      }
      case 'savepoint':
        return this.scope({ kind, end: this.pick('release', 'rollback'), body: this.steps(inner) });
    }
  }

  /** A scope that fails while the handler goes on is where writes get lost, so it is made on purpose. */
  private scope(step: Step & { body: Step[] }): Step {
    if (this.chance(0.65)) return this.perhapsCaught(step, 0.3);
    step.body.push(this.chance(0.6) ? this.throwing() : { kind: 'duplicate', via: 'manager' });
    return this.perhapsCaught(step, 0.9);
  }

  private throwing(): Step {
    return { kind: 'throw', status: this.pick(402, 422, 500, 500), firstRunOnly: this.chance(0.4) };
  }

  private perhapsCaught(step: Step, probability: number): Step {
    return this.chance(probability) ? { kind: 'catch', body: [step] } : step;
  }

  private chance(probability: number): boolean {
    return this.random(this.draws++) < probability;
  }

  private below(limit: number): number {
    return Math.floor(this.random(this.draws++) * limit);
  }

  private pick<const T>(...choices: T[]): T {
    return choices[this.below(choices.length)]!;
  }
}

export const generate = (seed: number): Program => new Generator(seed).program();
