import { StreamableFile } from '@nestjs/common';
import { changedPackage } from './changed-package.js';

const emptyFile = (): StreamableFile => new StreamableFile(Buffer.alloc(0));

// Nest makes the default handler anew for each file, so only its source tells it from one that the app set.
const DEFAULT_HANDLER = String(emptyFile().errorHandler);

export function hasOwnErrorHandler(file: StreamableFile): boolean {
  return String(file.errorHandler) !== DEFAULT_HANDLER;
}

export function checkStreamableFile(): void {
  const customized = emptyFile().setErrorHandler(() => undefined);
  if (hasOwnErrorHandler(emptyFile()) || !hasOwnErrorHandler(customized)) {
    throw changedPackage('@nestjs/common', 'the default error handler of StreamableFile');
  }
}
