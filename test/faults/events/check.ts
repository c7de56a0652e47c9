/** One arrival of an event at a receiver. */
export interface Arrival {
  id: string;
  type: string;
  /** The entity's id: an entry's, or a ledger's. */
  entityId: string;
  /** A hash of the whole event. */
  digest: string;
}

/** The database at the end. `position` is the order in which the entries were written. */
export interface Ledgers {
  entries: { entity_id: string; ledger_id: string; status: string; position: number }[];
  ledgers: { entity_id: string; balance: string; consumed_sum: string | null }[];
}

/** For each promise to a receiver, the entities or events that break it. */
export interface EventViolations {
  withoutExactlyOneEvent: string[];
  eventsWithoutWrite: string[];
  outOfOrder: string[];
  repeatsThatDiffer: string[];
}

export function checkArrivals(arrivals: Arrival[], { entries, ledgers }: Ledgers): EventViolations {
  const firsts = new Map<string, Arrival>();
  for (const arrival of arrivals) if (!firsts.has(arrival.id)) firsts.set(arrival.id, arrival);
  const counts = new Map([...entries, ...ledgers].map(({ entity_id }) => [entity_id, 0]));
  const entryById = new Map(entries.map((entry) => [entry.entity_id, entry]));
  const lastPositions = new Map<string, number>();
  const [eventsWithoutWrite, outOfOrder]: [string[], string[]] = [[], []];
  for (const { id, type, entityId } of firsts.values()) {
    if (!counts.has(entityId)) eventsWithoutWrite.push(id);
    else counts.set(entityId, counts.get(entityId)! + 1);
    const entry = entryById.get(entityId);
    if (type.endsWith('ledger.created') && lastPositions.has(entityId)) outOfOrder.push(id);
    // A failed entry does not lock its ledger, so nothing puts it before or after a concurrent one.
    if (!entry || entry.status === 'FAILED') continue;
    if (entry.position < (lastPositions.get(entry.ledger_id) ?? 0)) outOfOrder.push(id);
    else lastPositions.set(entry.ledger_id, entry.position);
  }
  return {
    withoutExactlyOneEvent: [...counts].filter(([, count]) => count !== 1).map(([id]) => id),
    eventsWithoutWrite,
    outOfOrder,
    repeatsThatDiffer: arrivals
      .filter(({ id, digest }) => firsts.get(id)!.digest !== digest)
      .map(({ id }) => id),
  };
}

export function wrongSums({ ledgers }: Ledgers): string[] {
  return ledgers
    .filter(({ balance, consumed_sum }) => balance !== consumed_sum)
    .map(({ entity_id }) => entity_id);
}
