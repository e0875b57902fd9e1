/** A template is built in layers. Each is kept, so tests that differ only in their seed still migrate once. */
import { RecentlyUsed } from '@mayfly/base'
import type { Host, HostedTemplate } from '@mayfly/host'
import { THIS_PROCESS } from './steps/steps.ts'
import { outcomeOf, Unkept } from './unkept.ts'

type Build = () => Promise<HostedTemplate>

const builtByHost = new WeakMap<Host, RecentlyUsed<HostedTemplate>>()

/** One that may not have been built yet. Equal keys on one host mean equal contents. */
export class Layer {
  readonly #host: Host
  readonly #locale: HostedTemplate['locale']
  readonly #key: string
  readonly #get: Build

  /** With `isKept`, what `build` gives is remembered. */
  constructor(host: Host, locale: HostedTemplate['locale'], key: string, build: Build, { isKept = true } = {}) {
    const built = builtByHost.get(host) ?? new RecentlyUsed()
    builtByHost.set(host, built)
    this.#host = host
    this.#locale = locale
    this.#key = key
    this.#get = isKept ? () => built.get(key, build) : build
  }

  above(keys: string[], build: (below: HostedTemplate) => Promise<HostedTemplate>): Layer {
    // With their lengths, no two lists of keys run together into one.
    const key = this.#key + keys.map((part) => ` ${part.length} ${part}`).join('')
    const buildHere: Build = async () => {
      const { template, mayBeKept } = await outcomeOf(this.#get())
      const result = await build(template)
      if (!mayBeKept) throw new Unkept(result)
      return result
    }
    const share: Build = () => this.#host.sharedTemplate(key, this.#locale, buildHere)
    return new Layer(this.#host, this.#locale, key, key.includes(THIS_PROCESS) ? buildHere : share)
  }

  async template(): Promise<HostedTemplate> {
    return (await outcomeOf(this.#get())).template
  }
}
