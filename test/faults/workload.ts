import { randomUUID } from 'node:crypto';
import type { Sent } from './check.js';
import type { RetryingClient } from './client.js';
import type { Random } from './random.js';

const LEDGERS = 8;
const KEYS_AT_ONCE = 16;
// More than all debits together, so that only an overdraft is refused.
const OPENING_BALANCE = '1000000000000';
const OVERDRAFT = '-4000000000000';

export interface EntryMix {
  /** How many times each entry is sent at once. */
  copies: number;
  /** Each entry whose number this divides is an overdraft. */
  refusedEvery?: number;
}

/** The entries of a run, and their clients. */
export class Workload {
  readonly sent: Sent[] = [];
  private readonly ledgerIds: string[] = [];

  constructor(
    private readonly client: RetryingClient,
    private readonly random: Random,
    private readonly mix: EntryMix,
  ) {}

  async openLedgers(): Promise<void> {
    for (let index = 0; index < LEDGERS; index++) {
      const { data } = await this.create('/api/v1/ledgers', { name: `Ledger ${index}` });
      await this.create(`/api/v1/ledgers/${data.entity_id}/entries`, { amount: OPENING_BALANCE });
      this.ledgerIds.push(data.entity_id);
    }
  }

  /** Sends `count` new entries, to both instances. `onStart` gets each one's place. */
  post(count: number, onStart: (place: number) => void): Promise<void> {
    return inParallel(count, async (place) => {
      const index = this.sent.length;
      const size = 1 + Math.floor(this.random('amount', index) * 100_000);
      const isOverdraft = (index + 1) % (this.mix.refusedEvery ?? Infinity) === 0;
      const entry: Sent = {
        key: randomUUID(),
        ledgerId: this.ledgerIds[Math.floor(this.random('ledger', index) * LEDGERS)]!,
        amount: isOverdraft ? OVERDRAFT : `${this.random('sign', index) < 0.4 ? -size : size}`,
        answers: [],
      };
      this.sent.push(entry);
      onStart(place);
      await Promise.all(Array.from({ length: this.mix.copies }, (_, copy) => this.send(entry, index + copy)));
    });
  }

  /** Sends every entry once more, long after its answer. */
  repeatAll(): Promise<void> {
    return inParallel(this.sent.length, (index) => this.send(this.sent[index]!, index));
  }

  private async send({ key, ledgerId, amount, answers }: Sent, instance: number): Promise<void> {
    const status = ['SETTLED', 'SETTLED', 'PENDING', 'FAILED'][Math.abs(Number(amount)) % 4];
    const post = {
      path: `/api/v1/ledgers/${ledgerId}/entries`,
      key,
      body: { amount, status, description: key },
    };
    answers.push(await this.client.send(post, instance));
  }

  private async create(path: string, body: object) {
    const answer = await this.client.send({ path, key: randomUUID(), body }, 0);
    if (answer.status !== 201) throw new Error(`POST ${path} gave ${answer.status} ${answer.body}`);
    return JSON.parse(answer.body);
  }
}

async function inParallel(count: number, work: (index: number) => Promise<void>): Promise<void> {
  let next = 0;
  const worker = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: KEYS_AT_ONCE }, worker));
}
