//! The advice that `check` gives, as text and as data, and the fixes that it makes.

use wshex::Schema;

#[test]
fn a_remark_has_both_ends_in_characters() {
    let errors = Schema::from_text("s", "<É> { :P1 Tme }").unwrap_err();
    let remark = errors.remarks().next().unwrap();
    assert_eq!((remark.line, remark.column, remark.end_line, remark.end_column), (1, 11, 1, 14));
}
