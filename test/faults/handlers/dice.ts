import { seeded, type Random } from '../random.js';

/** A series of random choices that depends only on the seed. */
export class Dice {
  private readonly random: Random;
  private draws = 0;

  constructor(seed: number) {
    this.random = seeded(seed);
  }

  chance(probability: number): boolean {
    return this.random(this.draws++) < probability;
  }

  below(limit: number): number {
    return Math.floor(this.random(this.draws++) * limit);
  }

  pick<const T>(...choices: T[]): T {
    return choices[this.below(choices.length)]!;
  }

  weighted<T extends string>(weights: Partial<Record<T, number>>): T {
    const entries = Object.entries(weights) as [T, number][];
    return this.pick(...entries.flatMap(([choice, weight]) => Array<T>(weight).fill(choice)));
  }
}
