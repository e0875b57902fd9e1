export const MAX_FOLDER_DEPTH = 16
export const MAX_FOLDER_ENTRIES = 100_000
