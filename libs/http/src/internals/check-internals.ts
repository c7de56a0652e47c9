import { checkMetadataKeys } from './check-metadata.js';
import { checkHttpSocket } from './http-socket.js';
import { checkOpenTelemetry } from './open-telemetry.js';
import { checkStreamableFile } from './streamable-file.js';

/** The checks of what is read during requests. A member that is replaced is checked where that happens. */
export function checkInternals(): void {
  checkMetadataKeys();
  checkStreamableFile();
  checkHttpSocket();
  checkOpenTelemetry();
}
