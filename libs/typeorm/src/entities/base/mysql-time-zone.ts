import { Logger } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import { isProduction, SetupError } from '#core';

interface ZoneOptions {
  readonly timezone?: string;
  readonly extra?: { readonly timezone?: string };
}

const warned = new WeakSet<DataSource>();

function processRunsInUtc(): boolean {
  const year = new Date().getFullYear();
  return [0, 6].every((month) => new Date(year, month).getTimezoneOffset() === 0);
}

/**
 * DATETIME has no zone, and by default the driver writes the process's wall clock. That repeats an hour each autumn
 * and differs between machines. Setting the option here would shift the times of the app's other tables.
 */
export function checkMysqlTimeZone(entityName: string, dataSource: DataSource): void {
  const { timezone, extra } = dataSource.options as ZoneOptions;
  if ((extra?.timezone ?? timezone ?? 'local') !== 'local' || processRunsInUtc()) return;
  const error = new SetupError(
    entityName,
    'MySQL would store its times in the time zone of this process, which is not UTC.',
    "Add timezone: 'Z' to the data source's options.",
  );
  if (isProduction()) throw error;
  if (!warned.has(dataSource)) new Logger('Guardia').warn(error.message);
  warned.add(dataSource);
}
