/** The claims of a verified token. `GuardiaModule` reads the caller and the scopes from these names. */
export interface User {
  readonly sub: string;
  readonly tenant: string;
  readonly scope?: unknown;
}

export interface UserRequest {
  readonly headers: { readonly authorization?: string };
  readonly ip?: string;
  user?: User;
}

/** Who sends every request when there is no `JWT_SECRET`. */
export const DEMO_USER: User = { sub: 'demo', tenant: 'demo' };
