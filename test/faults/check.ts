import type { Answer } from './client.js';

/** One key, with every final answer that its clients got. */
export interface Sent {
  key: string;
  ledgerId: string;
  amount: string;
  answers: Answer[];
}

/** The database at the end. An entry's description is its key. */
export interface Books {
  entries: { entity_id: string; ledger_id: string; amount: string; status: string; description: string }[];
  ledgers: { entity_id: string; balance: string }[];
}

/** For each promise, the keys or ledgers that break it. */
export interface Violations {
  notExactlyOneEntry: string[];
  acknowledgedButMissing: string[];
  differingAnswers: string[];
  wrongBalances: string[];
}

export function check(sent: Sent[], { entries, ledgers }: Books): Violations {
  const counts = new Map(sent.map(({ key }) => [key, 0]));
  const sums = new Map<string, bigint>();
  for (const { description, ledger_id, amount, status } of entries) {
    counts.set(description, (counts.get(description) ?? 0) + 1);
    if (status !== 'FAILED') sums.set(ledger_id, (sums.get(ledger_id) ?? 0n) + BigInt(amount));
  }
  const byId = new Map(entries.map((entry) => [entry.entity_id, entry]));
  const isMissing = ({ key, ledgerId, amount }: Sent, { status, body }: Answer) => {
    if (status >= 300) return false;
    const entry = byId.get(JSON.parse(body).data.entity_id);
    return entry?.description !== key || entry.ledger_id !== ledgerId || entry.amount !== amount;
  };
  const keysWhere = (broken: (each: Sent) => boolean) => sent.filter(broken).map(({ key }) => key);
  return {
    notExactlyOneEntry: keysWhere(({ key }) => counts.get(key) !== 1),
    acknowledgedButMissing: keysWhere((each) => each.answers.some((answer) => isMissing(each, answer))),
    differingAnswers: keysWhere(
      ({ answers }) => new Set(answers.map((each) => `${each.status} ${each.body}`)).size !== 1,
    ),
    wrongBalances: ledgers
      .filter(({ entity_id, balance }) => BigInt(balance) !== (sums.get(entity_id) ?? 0n))
      .map(({ entity_id }) => entity_id),
  };
}
