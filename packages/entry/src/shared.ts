/**
 * The bundle that every subpath shares, so that there is one engine and one set of names whatever the module format.
 * New threads and processes start in its `run…` functions.
 */
import './pg-globals.ts'

export * from '@mayfly/base'
export * from '@mayfly/core'
export * from '@mayfly/host'
export * from '@mayfly/runners'
export * from '@mayfly/session'
export * from '@mayfly/wire'
