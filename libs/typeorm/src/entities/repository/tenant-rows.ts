import type { EntityManager, EntityTarget, SelectQueryBuilder } from 'typeorm';
import { canonicalUuid } from '#core';
import { isExternalEntityId } from '#entities';
import { appendCondition } from '../../paging/internals/expression-map.js';
import type { GuardiaEntity } from '../base/guardia.entity.js';
import { familyOf } from '../database-family.js';
import { equalsExactly, exactParameters } from './equals-exactly.js';

const ALIAS = 'entity';

/** Reads one tenant's rows of one table. */
export class TenantRows<Entity extends GuardiaEntity> {
  constructor(
    readonly manager: EntityManager,
    private readonly target: EntityTarget<Entity>,
    private readonly tenant: string,
  ) {}

  query(alias = ALIAS): SelectQueryBuilder<Entity> {
    const query = this.filtered(alias);
    // Said twice: a later `where` replaces the plain condition, and code that rewrites a query may replace this one.
    appendCondition(query, this.ofTenant(alias));
    return query;
  }

  /** Tries `entity_id` first. Discarded rows are found too. */
  async byAnyId(id: string): Promise<Entity | null> {
    const uuid = canonicalUuid(id);
    const found = uuid === undefined ? null : await this.withEntityId(uuid).getOne();
    if (found || !isExternalEntityId(id)) return found;
    return this.whole()
      .andWhere(this.equalsExactly(`${ALIAS}.external_entity_id`, 'id'), exactParameters('id', id))
      .getOne();
  }

  reload(entityId: string): Promise<Entity> {
    return this.withEntityId(entityId).getOneOrFail();
  }

  /** The latest committed row, even under MySQL's repeatable read. Nobody else can change it until the commit. */
  lock(entityId: string): Promise<Entity | null> {
    const query = this.withEntityId(entityId);
    const family = familyOf(this.manager.connection);
    // Unlike FOR UPDATE, this does not hold up inserts of rows that refer to this one.
    if (family === 'postgres') query.setLock('for_no_key_update', undefined, [`"${ALIAS}"`]);
    if (family === 'mysql') query.setLock('pessimistic_write');
    return query.getOne();
  }

  /** A cached row would make an update compare with an old version, or find nothing to change. */
  private filtered(alias: string): SelectQueryBuilder<Entity> {
    return this.manager
      .createQueryBuilder(this.target, alias)
      .cache(false)
      .where(this.ofTenant(alias), exactParameters('guardiaTenant', this.tenant));
  }

  private ofTenant(alias: string): string {
    return this.equalsExactly(`${alias}.tenant`, 'guardiaTenant');
  }

  /** With eager relations, as TypeORM's `find` loads them. */
  private whole(): SelectQueryBuilder<Entity> {
    return this.filtered(ALIAS).setFindOptions({}).withDeleted();
  }

  private withEntityId(id: string): SelectQueryBuilder<Entity> {
    return this.whole().andWhere(`${ALIAS}.entity_id = :id`, { id });
  }

  private equalsExactly(column: string, parameter: string): string {
    return equalsExactly(familyOf(this.manager.connection), column, parameter);
  }
}
