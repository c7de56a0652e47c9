import { Column, Entity, PrimaryColumn } from 'typeorm';
import { amendColumns } from '../base/fit-columns.js';
import { OnMetadataBuilt } from '../base/on-metadata-built.decorator.js';
import { familyOf } from '../database-family.js';

/** Earlier versions of all entities. Add it to the data source's `entities`; `CreateEntityHistory` makes its table. */
@Entity('guardia_entity_history')
@OnMetadataBuilt((metadata, dataSource) => {
  // MySQL's TEXT ends at 64 KB.
  if (familyOf(dataSource) === 'mysql') amendColumns(metadata, ['snapshot'], { type: 'longtext' });
})
export class EntityHistory {
  @PrimaryColumn({ type: 'varchar', length: 36 })
  entity_id!: string;

  @PrimaryColumn({ type: 'integer' })
  version!: number;

  /** When the next version replaced this one, in Unix milliseconds. */
  @Column({ type: 'bigint' })
  replaced_at_ms!: string;

  /** JSON: the number of the `format`, and the `entity` as it was on the wire. */
  @Column({ type: 'text' })
  snapshot!: string;
}
