import {
  BaseEntity,
  type DataSource,
  type EntityMetadata,
  type EntityTarget,
  type ObjectLiteral,
} from 'typeorm';

/**
 * Calls `fit` when a data source has built an entity's metadata, before it synchronizes or migrates. A column's
 * decorator cannot know the database. TypeORM's one hook at that moment is `useDataSource`, which it calls on each
 * class that has Active Record's static methods.
 */
export function OnMetadataBuilt(
  fit: (metadata: EntityMetadata, dataSource: DataSource) => void,
): ClassDecorator {
  return (target) => {
    function useDataSource(this: EntityTarget<ObjectLiteral>, dataSource: DataSource | null): void {
      if (dataSource) fit(dataSource.getMetadata(this), dataSource);
    }
    Object.assign(target, { useDataSource, hasId: BaseEntity.hasId, save: BaseEntity.save });
  };
}
