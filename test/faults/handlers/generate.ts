import { Dice } from './dice.js';
import { StepGenerator } from './generate-steps.js';
import { flatten, type Fault, type Program, type Timeout } from './program.js';

export const TIMEOUT_MS = 60;

function generateFault(dice: Dice, timeout: Timeout, stepCount: number): Fault {
  const cut = dice.chance(timeout === 'none' ? 0.75 : 0.2);
  // Past two timeouts, a ROLLBACK that waits behind the paused statement has timed out too.
  const pauseMs =
    timeout === 'none' ? dice.pick(cut ? 0 : 5, 15) : TIMEOUT_MS * dice.pick(1.5, 2.5, 2.5, 3.5);
  const at = dice.chance(0.65)
    ? dice.below(stepCount + 4)
    : dice.pick('COMMIT', 'COMMIT', 'ROLLBACK', 'SAVEPOINT');
  return { cut, pauseMs, at, delivered: dice.chance(0.5) };
}

export function generate(seed: number): Program {
  const dice = new Dice(seed);
  const hasFault = dice.chance(0.3);
  const timeout = hasFault && dice.chance(0.25) ? dice.pick<Timeout>('driver', 'driver', 'store') : 'none';
  const platform = timeout === 'none' && dice.chance(0.4) ? 'express' : 'fastify';
  // Work after the commit is plain TypeORM, which pools a connection in any state after a timeout of the driver.
  const generator = new StepGenerator(dice, { listeners: timeout !== 'driver' });
  const steps = generator.handler();
  if (dice.chance(0.08)) steps.splice(dice.below(steps.length + 1), 0, { kind: 'respond' });
  if (!hasFault && dice.chance(0.02)) {
    // The commit waits for this unit until the store's timeout, so that is a short one.
    steps.push(generator.unitLeftOpen());
    return { steps, rivals: 1, timeout: 'store', platform: 'fastify', hasty: false };
  }
  const rivals = dice.chance(0.08) ? 2 + dice.below(2) : 1;
  if (rivals > 1 && dice.chance(0.5)) steps.unshift({ kind: 'withdraw' });
  if (!hasFault) return { steps, rivals, timeout, platform, hasty: false };
  const fault = generateFault(dice, timeout, flatten(steps).length);
  return { steps, rivals, timeout, platform, fault, hasty: dice.chance(0.3) };
}
