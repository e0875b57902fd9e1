/** Where clients reach the server. */
export interface Endpoint {
  /** Only over HTTP. */
  url?: string
  /** Resolves when no further client can come. */
  ended: Promise<void>
  close(): Promise<void>
}
