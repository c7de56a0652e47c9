/** A request's body, as hashes. */
export interface Payload {
  /** SHA-256 in hex, for `Content-Digest`: of the canonical JSON, or else of the uncompressed bytes. */
  readonly digest: string;
  /** Equal for two bodies only if they differ in nothing but spelling. Its recipe is part of the stored format. */
  readonly fingerprint: string;
  /** The hash of the bytes sent, in base64, as RFC 9530 has it. */
  sentDigest(algorithm: DigestAlgorithm): string | undefined;
}

export type DigestAlgorithm = 'sha256' | 'sha512';
