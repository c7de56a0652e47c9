import type { StoredRecord } from '#core';

const HEAD = /^1:(\d+):/;

/** How a record with this revision begins: the format's version, the revision's length, the revision. */
export function headOf(revision: string): string {
  return `1:${revision.length}:${revision}`;
}

export function encodeRecord({ revision, value }: StoredRecord): string {
  return headOf(revision) + value;
}

/** Reads a reply, which is a `Buffer` if the app's client maps strings so. */
export function decodeRecord(key: string, reply: unknown): StoredRecord | undefined {
  if (reply === null) return undefined;
  const text = String(reply);
  const head = HEAD.exec(text);
  if (!head) {
    throw new Error(`The Redis key ${key} was written by another program or a newer nestjs-guardia.`);
  }
  const valueStart = head[0].length + Number(head[1]);
  return { revision: text.slice(head[0].length, valueStart), value: text.slice(valueStart) };
}
