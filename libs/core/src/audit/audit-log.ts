import { Logger } from '@nestjs/common';
import type { Caller } from '../context/caller.js';
import { requestContext, type RequestContext } from '../context/request-context.js';

/** One entry of the audit log. */
export interface AuditEvent extends Partial<RequestContext> {
  readonly action: 'debug.used' | 'debug.refused' | 'idempotency.replayed' | 'idempotency.conflict';
  /** RFC 3339, UTC. */
  readonly time: string;
  /** `Controller.method`, if the request reached a route. */
  readonly route?: string;
  readonly caller?: Caller;
  /** The error's reason, for a refusal. */
  readonly reason?: string;
}

export interface AuditOptions {
  /** Receives each audit event. Default: a JSON line to Nest's logger, under the context `GuardiaAudit`. */
  readonly audit?: (event: AuditEvent) => void | Promise<void>;
}

export class AuditLog {
  private readonly logger = new Logger('GuardiaAudit');

  constructor(private readonly options: AuditOptions) {}

  /** Never throws: an event that the app's sink refuses goes to the logger instead. */
  record(entry: Pick<AuditEvent, 'action' | 'route' | 'caller' | 'reason'>): void {
    const event: AuditEvent = { ...entry, time: new Date().toISOString(), ...requestContext() };
    const { audit } = this.options;
    if (!audit) return this.logger.log(JSON.stringify(event));
    new Promise((resolve) => resolve(audit(event))).catch((error: unknown) =>
      this.logger.error(`The audit sink failed (${String(error)}) on ${JSON.stringify(event)}`),
    );
  }
}
