export { Cluster } from './cluster.ts'
export { serializeCluster } from './cluster-file.ts'
export { addExtensionFiles, isFixedSetting } from './configuration.ts'
export { Connection } from './connection.ts'
export {
  addedExtensionFiles,
  type DataEntry,
  type DiskEntry,
  isClusterPath,
  listData,
  readData,
} from './data-directory.ts'
export { Disk, type Inode, type Path, parsePath } from './disk/disk.ts'
export { File } from './disk/file.ts'
export { Engine } from './engine.ts'
export { SystemError } from './errno.ts'
export { FIRST_OWN_PID } from './machine.ts'
