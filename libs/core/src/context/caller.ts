/** Who sent a request. Stable across retries, so never a credential. */
export interface Caller {
  readonly id: string;
  readonly tenant?: string;
}

/** A text that is equal for two callers only if both their tenant and their id are. */
export function callerKey(caller: Caller | undefined): string {
  return caller ? JSON.stringify([caller.tenant ?? null, caller.id]) : 'anonymous';
}
