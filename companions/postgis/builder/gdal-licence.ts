const FIRST_LINES = 'GDAL/OGR Licensing\n=='

/** GDAL's whole `LICENSE.TXT`, which it compiles in for `--license`. So the text is that of the version that is linked. */
export function gdalLicence(library: Uint8Array): Buffer {
  const bytes = Buffer.from(library)
  const start = bytes.indexOf(FIRST_LINES)
  if (start < 0) throw new Error("PostGIS's library no longer holds GDAL's licence. Check THIRD-PARTY-NOTICES.md.")
  return bytes.subarray(start, bytes.indexOf(0, start))
}
