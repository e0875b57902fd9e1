/** Puts back the `catch` clauses of GEOS 3.14.0 on which results and errors depend. */
import {
  addFunction,
  call,
  F64,
  type Func,
  get,
  I32,
  type Instruction,
  i32,
  Op,
  op,
  set,
  takingWords,
  tee,
  when,
  zero,
} from '@mayfly/postgres-image/builder'
import type { Exceptions } from './exceptions.ts'
import { type Library, redirect } from './library.ts'

/** The functions of the C interface that take a context. */
const GEOS_INTERFACE = /^GEOS\w+_r$/
/** Of those that PostGIS calls, the ones that report failure by something other than 0. */
const FAILURE_VALUES: Array<[RegExp, number]> = [
  [/^GEOS(Prepared)?(Disjoint_|Touches|Intersects|Crosses|Within|Contains|Overlaps|Cover(s|edBy)|Equals)/, 2],
  [/^GEOS((Prepared)?RelatePattern(Match)?|is(Valid|ValidDetail|Empty|Simple|Ring|Closed)|Has[ZM])_r/, 2],
  [/^GEOS(MinimumClearance|CoverageIsValid)_r/, 2],
  [/^GEOS(GeomTypeId|Normalize|GetNum\w+)_r/, -1],
]

const ROBUST = '_ZN4geos9operation9overlayng15OverlayNGRobust'
const BUFFER = '_ZN4geos9operation6buffer'
const TOPOLOGY_EXCEPTION = '_ZTIN4geos4util17TopologyExceptionE'
/** `OverlayNGRobust` snaps this many times, each time with a tolerance so much larger. */
const SNAP_TRIES = 5
const SNAP_GROWTH = 10
const F64_MUL = 0xa2

export function mendGeos(library: Library, exceptions: Exceptions): void {
  reportErrors(library, exceptions)
  retryOverlays(library, exceptions)
  retryBuffers(library, exceptions)
}

/** The C interface hands an exception's message to PostGIS, and returns a value that stands for failure. */
function reportErrors(library: Library, exceptions: Exceptions): void {
  const report = library.exported('_ZN20GEOSContextHandle_HS13ERROR_MESSAGEEPKcz')
  const entries = [...library.placed.module.exportedFunctions].filter(([name]) => GEOS_INTERFACE.test(name))
  for (const [func, name] of new Map(entries.map(([name, func]) => [func, name]))) {
    const { params, result } = func.signature
    if (params.length === 0) continue
    const value = FAILURE_VALUES.find(([names]) => names.test(name))?.[1]
    const failure = result ? [value ? i32(value) : zero(result)] : []
    const handler = [get(0), ...exceptions.formatted(exceptions.what()), call(report), ...failure]
    library.wrap(func, (original) => exceptions.tryCatch(original, undefined, handler))
  }
}

/** Where floating point fails, as it does for lines that nearly coincide, an overlay tries coarser and coarser ways. */
function retryOverlays(library: Library, exceptions: Exceptions): void {
  const robust = (name: string, rest: string): Func =>
    library.exported(`${ROBUST}${name}EPKNS_4geom8GeometryES6_${rest}`)
  const orNull = (func: Func): Func => exceptions.tryCatch(func, library.variable(TOPOLOGY_EXCEPTION), [i32(0)])
  const snappers = [robust('14overlaySnapTol', 'id'), robust('15overlaySnapBoth', 'id')].map(orNull)
  const operands = [get(0), get(1), get(2)]
  const [object, type, result, tolerance] = [3, 4, 5, 6]
  const returnAny = (): Instruction[] => [tee(result), when([get(result), op(Op.return)])]
  const growth = { op: Op.f64Const, value: 0, bytes: new Uint8Array(Float64Array.of(SNAP_GROWTH).buffer) }
  const snapOnce = (): Instruction[] => [
    ...snappers.flatMap((snapper) => [...operands, get(tolerance), call(snapper), ...returnAny()]),
    ...[get(tolerance), growth, op(F64_MUL), set(tolerance)],
  ]
  const retry = addFunction(
    library.placed.module,
    takingWords(operands.length, I32),
    [
      ...[...exceptions.latest(), set(type), set(object)],
      ...[get(0), get(1), call(robust('13snapTolerance', '')), set(tolerance)],
      ...Array.from({ length: SNAP_TRIES }, snapOnce).flat(),
      ...[...operands, call(orNull(robust('9overlaySR', 'i'))), ...returnAny()],
      ...[get(object), get(type), call(exceptions.throw), op(Op.unreachable)],
    ],
    [I32, I32, I32, F64],
  )
  library.wrap(robust('7Overlay', 'i'), (original) =>
    exceptions.tryCatch(original, library.variable('_ZTISt13runtime_error'), [...operands, call(retry)]),
  )
}

/** A buffer that fails is tried with fewer digits. That code is still there, and waits for an empty result. */
function retryBuffers(library: Library, exceptions: Exceptions): void {
  const build = library.exported(`${BUFFER}13BufferBuilder6bufferEPKNS_4geom8GeometryEd`)
  const orNull = exceptions.tryCatch(build, library.variable(TOPOLOGY_EXCEPTION), [i32(0)])
  for (const caller of ['17getResultGeometryEd', '20bufferFixedPrecisionERKNS_4geom14PrecisionModelE'])
    redirect(library.exported(`${BUFFER}8BufferOp${caller}`), build, orNull)

  // In the end it throws the copy that its `catch` would have kept.
  const { module } = library.placed
  const rethrow = addFunction(module, takingWords(3), [...exceptions.latest(), call(exceptions.throw)])
  redirect(library.exported(`${BUFFER}8BufferOp22bufferReducedPrecisionEv`), exceptions.cxaThrow, rethrow)
}
