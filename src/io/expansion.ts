export interface Expansion {
  /** The most bytes to produce. */
  readonly limit: number;
  /** How many there will probably be. */
  readonly expected?: number;
  /** Whether these are only the first bytes of the stream. */
  readonly isPartial?: boolean;
}

/** What a gzip stream holds, or nothing if that is past the limit. Throws if it is damaged. */
export type Gunzip = (bytes: Uint8Array, expansion: Expansion) => Uint8Array | undefined;
