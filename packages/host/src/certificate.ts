import { generateKeyPair, randomBytes } from 'node:crypto'
import { createRequire } from 'node:module'
import type { Socket } from 'node:net'
import { promisify } from 'node:util'
import { now } from '@mayfly/base'
import { LOOPBACK, LOOPBACK_V6 } from './loopback.ts'

const KEY_BITS = 2048
const SERIAL_BYTES = 15
const DAY_MS = 86_400_000
const VALID_DAYS = 365
const AltName = { dns: 2, ip: 7 } as const
const ALPN_PROTOCOLS = ['postgresql']

export interface Certificate {
  /** As PEM text. It is its own authority. */
  text: string
  /** The server's end of TLS over a client's socket. */
  secure(socket: Socket): Socket
}

let made: Promise<Certificate> | undefined

/** One for the thread, for `localhost` and the loopback addresses. Its key never leaves memory. */
export function ownCertificate(): Promise<Certificate> {
  made ??= makeCertificate()
  return made
}

async function makeCertificate(): Promise<Certificate> {
  // Loaded only now, as few runs need them.
  const load = createRequire(import.meta.url)
  const { pki, md } = load('node-forge') as typeof import('node-forge')
  const { createSecureContext, TLSSocket } = load('node:tls') as typeof import('node:tls')
  const { publicKey, privateKey } = await promisify(generateKeyPair)('rsa', {
    modulusLength: KEY_BITS,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
  })
  const certificate = pki.createCertificate()
  const name = [{ name: 'commonName', value: 'localhost' }]
  certificate.publicKey = pki.publicKeyFromPem(publicKey)
  // The first byte keeps the number positive.
  certificate.serialNumber = `01${randomBytes(SERIAL_BYTES).toString('hex')}`
  certificate.validity.notBefore = new Date(now() - DAY_MS)
  certificate.validity.notAfter = new Date(now() + VALID_DAYS * DAY_MS)
  certificate.setSubject(name)
  certificate.setIssuer(name)
  const addresses = [LOOPBACK, LOOPBACK_V6].map((ip) => ({ type: AltName.ip, ip }))
  certificate.setExtensions([
    { name: 'subjectAltName', altNames: [{ type: AltName.dns, value: 'localhost' }, ...addresses] },
  ])
  certificate.sign(pki.privateKeyFromPem(privateKey), md.sha256.create())

  const text = pki.certificateToPem(certificate).replaceAll('\r\n', '\n')
  const secureContext = createSecureContext({ key: privateKey, cert: text })
  return {
    text,
    secure: (socket) => new TLSSocket(socket, { isServer: true, secureContext, ALPNProtocols: ALPN_PROTOCOLS }),
  }
}
