export interface ForeignKey {
  name: string;
  table: string;
  columns: string[];
  parent: string;
  parentColumns: string[];
  isValid: boolean;
  /** SQL that adds it for new rows, without checking the old. */
  restore: string;
}
