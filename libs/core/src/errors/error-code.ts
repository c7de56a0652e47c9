import { STATUS_CODES } from 'node:http';
import { HttpStatus } from '@nestjs/common';

const STANDARD_NAMES: Readonly<Record<number, string>> = {
  400: 'INVALID_PARAMETER',
  402: 'INSUFFICIENT_FUNDS',
  405: 'INVALID_OPERATION',
  409: 'SERVER_STATE_CONFLICT',
  413: 'PAYLOAD_TOO_LARGE',
  422: 'BUSINESS_ERROR',
  429: 'RATE_LIMITED',
  500: 'INTERNAL_ERROR',
  501: 'FEATURE_NOT_IMPLEMENTED',
};

/** Guardia's name for a status, or else HTTP's. */
export function statusName(status: number): string {
  const httpName = STATUS_CODES[status]?.toUpperCase().replace(/[^A-Z]+/g, '_');
  return STANDARD_NAMES[status] ?? HttpStatus[status] ?? httpName ?? 'ERROR';
}

export function defaultErrorCode(status: number): string {
  return `ERR${status}_${statusName(status)}`;
}
