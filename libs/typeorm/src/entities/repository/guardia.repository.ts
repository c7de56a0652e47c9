import type { EntityManager, ObjectLiteral, Repository, SelectQueryBuilder } from 'typeorm';
import {
  assertVersion,
  EntityErrors,
  noteOwnRevision,
  versionsExpectedByRequest,
  type ExpectedVersions,
} from '#entities';
import { runForRepository } from '../../transactions/run-in-transaction.js';
import type { GuardiaEntity } from '../base/guardia.entity.js';
import { earlierVersions, recordVersion } from '../history/history.js';
import type { EarlierVersion } from '../history/snapshot.js';
import { checkSetup } from './check-setup.js';
import { asConflict } from './conflict-error.js';
import { changedValues, checkedValues, type EntityValues } from './entity-values.js';
import { rethrowRefusedValue } from './refused-value.js';
import type { GuardiaRepositoryOptions } from './repository-options.js';
import { revisionTime, writeRevision } from './revise.js';
import { TenantRows } from './tenant-rows.js';
import { callerTenant, storableTenant } from './tenant.js';

/**
 * Reads and writes one kind of entity by the standard's rules, within the tenant of the request's caller. An `id` is
 * tried as the `entity_id`, then as the `external_entity_id`.
 */
export class GuardiaRepository<Entity extends GuardiaEntity> {
  private fixedTenant: string | undefined = undefined;

  constructor(
    private readonly repository: Repository<Entity>,
    private readonly options: GuardiaRepositoryOptions = {},
  ) {
    checkSetup(repository, options);
  }

  /** The same repository for a given tenant, or for none. Code that runs outside an HTTP request needs it. */
  forTenant(tenant: string | undefined): GuardiaRepository<Entity> {
    const scoped = Object.create(this) as GuardiaRepository<Entity>;
    scoped.fixedTenant = tenant ?? '';
    return scoped;
  }

  /** The tenant's rows, for `paginate`. No `where` or `orWhere` added to it reaches another tenant's. */
  query(alias?: string): SelectQueryBuilder<Entity> {
    return this.rows().query(alias);
  }

  async find(id: string, options?: { readonly includeDiscarded?: boolean }): Promise<Entity | null> {
    const entity = await this.rows().byAnyId(id);
    return entity?.discarded_at && !options?.includeDiscarded ? null : entity;
  }

  /** As `find`, but throws the 404. */
  async get(id: string, options?: { readonly includeDiscarded?: boolean }): Promise<Entity> {
    return (await this.find(id, options)) ?? this.notFound(id);
  }

  async create(values: EntityValues<Entity>): Promise<Entity> {
    const { metadata: table, target } = this.repository;
    const checked = checkedValues(table, values, {});
    const entity = Object.assign(this.repository.create(), checked, { tenant: storableTenant(this.tenant) });
    return this.write(async (rows) => {
      await rows.manager
        .createQueryBuilder()
        .insert()
        .into<ObjectLiteral>(target)
        .values(entity)
        .updateEntity(false)
        .execute()
        .catch((error: unknown) => rethrowRefusedValue(error, table, checked));
      return rows.reload(entity.entity_id);
    });
  }

  /**
   * Writes the fields that differ, raises `version` and records the version that it replaces. `metadata` is a JSON
   * Merge Patch. A function gets the current entity, and is called again if another write comes first. Without
   * `ifMatch`, the request's `If-Match` holds for the entity that the route's last path parameter names.
   */
  update(
    id: string,
    changes: EntityValues<Entity> | ((current: Entity) => EntityValues<Entity>),
    options?: { readonly ifMatch?: ExpectedVersions },
  ): Promise<Entity> {
    const table = this.repository.metadata;
    return this.revise(id, options?.ifMatch, (current) => {
      const given = typeof changes === 'function' ? changes(current) : changes;
      return changedValues(table, checkedValues(table, given, current.metadata), current);
    });
  }

  /** Sets `discarded_at`. The row stays, and so does its claim on unique values. `If-Match` holds as in `update`. */
  discard(id: string, options?: { readonly ifMatch?: ExpectedVersions }): Promise<Entity> {
    return this.revise(id, options?.ifMatch, (_current, at) => ({ discarded_at: at }));
  }

  /** Undoes `discard`, as a new version. An entity that is not discarded is returned as it is. `If-Match` holds too. */
  restore(id: string, options?: { readonly ifMatch?: ExpectedVersions }): Promise<Entity> {
    const changesOf = ({ discarded_at }: Entity): ObjectLiteral =>
      discarded_at ? { discarded_at: null } : {};
    return this.revise(id, options?.ifMatch, changesOf, { includeDiscarded: true });
  }

  /** The last 10 earlier versions of the past 365 days, newest first. A discarded entity keeps its history. */
  async history(id: string): Promise<EarlierVersion<Entity>[]> {
    const entity = await this.get(id, { includeDiscarded: true });
    return this.options.history === false ? [] : earlierVersions(this.repository.manager, entity);
  }

  private revise(
    id: string,
    expected: ExpectedVersions,
    changesOf: (current: Entity, at: Date) => ObjectLiteral,
    { includeDiscarded = false } = {},
  ): Promise<Entity> {
    const { metadata: table, target } = this.repository;
    return this.write(async (rows) => {
      let current = await rows.byAnyId(id);
      // The first try takes no lock. The second holds one, so no other write can come first again.
      for (const locked of [false, true]) {
        if (current && locked) current = await rows.lock(current.entity_id);
        if (!current || (current.discarded_at && !includeDiscarded)) return this.notFound(id);
        assertVersion(current.version, expected ?? versionsExpectedByRequest(current));
        const at = revisionTime(current);
        const changes = changesOf(current, at);
        if (Object.keys(changes).length === 0) return current;
        const written = await writeRevision(rows.manager, target, current, {
          ...changes,
          updated_at: at,
        }).catch((error: unknown) => rethrowRefusedValue(error, table, changes));
        if (!written) continue;
        // Noted at once for a parallel write of this request, and again as stored, since a trigger may set the time.
        noteOwnRevision({ ...current, version: current.version + 1, updated_at: at });
        if (this.options.history !== false) await recordVersion(rows.manager, current, at);
        const revised = await rows.reload(current.entity_id);
        noteOwnRevision(revised);
        return revised;
      }
      throw new Error(
        `The database left a locked row of ${table.name} unchanged. Check its triggers and policies.`,
      );
    });
  }

  private async write(work: (rows: TenantRows<Entity>) => Promise<Entity>): Promise<Entity> {
    try {
      return await runForRepository(this.repository.manager, (manager) => work(this.rows(manager)));
    } catch (error) {
      throw asConflict(error, this.repository.metadata, this.options.conflicts);
    }
  }

  private rows(manager: EntityManager = this.repository.manager): TenantRows<Entity> {
    return new TenantRows(manager, this.repository.target, this.tenant);
  }

  private notFound(id: string): never {
    throw (
      this.options.notFound?.(id) ??
      EntityErrors.ENTITY_NOT_FOUND({ type: this.repository.create().entity_type, id })
    );
  }

  private get tenant(): string {
    return this.fixedTenant ?? callerTenant(this.repository.metadata.name);
  }
}
