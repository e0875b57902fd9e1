/**
 * Roles belong to a whole server, but a test expects those of its template and no others. So whenever a database opens,
 * the server is given the roles of the open databases' templates, and keeps only what their own clients have changed.
 * PostgreSQL does not record who changed a role, so that is told from the names in each client's statements.
 */
import { Queue } from '@mayfly/base'
import { refusedValue } from './errors.ts'
import { differences, overlay, type RoleRows, type Run, readRoles, writeRoles } from './role-rows.ts'

const ABOUT_ROLES = /\b(?:(?:create|alter|drop|set|local)\s+(?:role|user|group)|grant|revoke|rolname)\b[^;]{0,300}/gi
const CREATES_A_ROLE = /^create/i
const WORD = /[\p{L}\p{N}_]+/gu

const wordsOf = (text: string): string[] => text.toLowerCase().match(WORD) ?? []

/** One open database's interest in its server's roles. */
export class Tenant {
  readonly template: RoleRows
  isOpen = true
  hasCreatedRoles = false
  /** Undefined until a client connects. */
  #words: Set<string> | undefined

  constructor(template: RoleRows) {
    this.template = template
  }

  get isUsed(): boolean {
    return this.#words !== undefined
  }

  /** Takes the role that a client logs in as, or a statement about roles. */
  mention(text: string): void {
    this.#words ??= new Set()
    for (const word of wordsOf(text)) this.#words.add(word)
  }

  overhear(bytes: Buffer): void {
    for (const statement of bytes.toString().match(ABOUT_ROLES) ?? []) {
      this.hasCreatedRoles ||= CREATES_A_ROLE.test(statement)
      this.mention(statement)
    }
  }

  hasMentioned(role: string): boolean {
    const words = this.#words
    return words !== undefined && wordsOf(role).every((word) => words.has(word))
  }
}

export class Roles {
  /** Those of a new server. */
  readonly pristine: RoleRows
  readonly #run: Run
  readonly #version: number
  readonly #queue = new Queue()
  readonly #tenants = new Set<Tenant>()
  /** The rows that clients have changed, each with the names that its role has had. */
  readonly #changed = new Map<string, { names: string[]; isAnonymous: boolean }>()
  #current: RoleRows
  #hasTemplatesWithRoles = false

  private constructor(run: Run, version: number, pristine: RoleRows) {
    this.#run = run
    this.#version = version
    this.pristine = pristine
    this.#current = pristine
  }

  static async of(run: Run, version: number): Promise<Roles> {
    return new Roles(run, version, await readRoles(run))
  }

  /** Whether a role that a new database creates could meet another of its name, now or later. */
  get areTaken(): boolean {
    return this.#hasTemplatesWithRoles || this.#open().some((tenant) => tenant.hasCreatedRoles)
  }

  /** Resolves once the server has the template's roles. */
  admit(template: RoleRows): Promise<Tenant> {
    return this.#queue.add(async () => {
      await this.#observe()
      for (const tenant of this.#tenants) if (!tenant.isOpen) this.#tenants.delete(tenant)
      const wanted = new Map(this.pristine)
      for (const rows of new Set([...this.#open().map((tenant) => tenant.template), template]))
        overlay(wanted, rows, differences(this.pristine, rows))
      const lasting = [...this.#changed.keys()].filter((key) => this.#open().some((each) => this.#owns(each, key)))
      overlay(wanted, this.#current, lasting)
      this.#assertDistinct(wanted)
      await writeRoles(this.#run, this.#current, wanted)
      this.#current = wanted
      for (const key of this.#changed.keys()) if (!lasting.includes(key)) this.#changed.delete(key)
      const tenant = new Tenant(template)
      this.#tenants.add(tenant)
      return tenant
    })
  }

  /** The roles for a template that is made of this database. */
  snapshot(tenant: Tenant): Promise<RoleRows> {
    return this.#queue.add(async () => {
      await this.#observe()
      const rows = new Map(tenant.template)
      const own = differences(rows, this.#current).filter((key) => this.#owns(tenant, key))
      overlay(rows, this.#current, own)
      this.#hasTemplatesWithRoles ||= rows.size > this.pristine.size
      return rows
    })
  }

  #open(): Tenant[] {
    return [...this.#tenants].filter(({ isOpen }) => isOpen)
  }

  async #observe(): Promise<void> {
    const before = this.#current
    this.#current = await readRoles(this.#run)
    for (const key of differences(before, this.#current)) {
      const names = [...namesOf(key, before), ...namesOf(key, this.#current)]
      const isNamed = [...this.#tenants].some((tenant) => names.some((name) => tenant.hasMentioned(name)))
      this.#changed.set(key, { names, isAnonymous: !isNamed })
    }
  }

  /** What nobody has named, such as a role that a function made, may be anybody's. */
  #owns(tenant: Tenant, key: string): boolean {
    const { names, isAnonymous } = this.#changed.get(key) ?? { names: namesOf(key, this.#current), isAnonymous: false }
    return isAnonymous ? tenant.isUsed : names.some((name) => tenant.hasMentioned(name))
  }

  #assertDistinct(rows: RoleRows): void {
    const seen = new Set<string>()
    for (const { name } of rows.values()) {
      if (name && seen.has(name))
        throw refusedValue(this.#version, `A second role named "${name}"`, 'Close the database that has the first')
      seen.add(name)
    }
  }
}

/** The name of the role that a row describes, if both are there. */
function namesOf(key: string, rows: RoleRows): string[] {
  const role = rows.get(key)?.role
  return [...rows.values()].filter((row) => row.name && row.role === role).map(({ name }) => name)
}
