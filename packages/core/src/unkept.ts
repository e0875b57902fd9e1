import type { HostedTemplate } from '@mayfly/host'

/**
 * A template that may be used, but that no cache may keep. It is thrown, since every cache between a build and its
 * caller, in memory, on disk or on a server, forgets a build that failed and lets the next caller build.
 */
export class Unkept extends Error {
  readonly unkept: HostedTemplate

  constructor(template: HostedTemplate) {
    super('the template is not to be cached')
    this.unkept = template
  }
}

/** What a build gives, whether or not it may be kept. */
export function outcomeOf(build: Promise<HostedTemplate>): Promise<{ template: HostedTemplate; mayBeKept: boolean }> {
  return build.then(
    (template) => ({ template, mayBeKept: true }),
    // Not by its class, of which Jest gives each test file another.
    (error?: Partial<Unkept>) => (error?.unkept ? { template: error.unkept, mayBeKept: false } : Promise.reject(error)),
  )
}
