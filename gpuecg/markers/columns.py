"""The marker columns of the scores table, in order."""

MV_COLUMNS = ("mv", "mv_power", "mv_beat", "md_median", "mv_sdnn", "mv_sdann", "mv_lf_hf")
SYMBOL_COLUMNS = ("symbols", "symbol_entropy")
RHYTHM_COLUMNS = (
    "mean_hr", "sdnn", "sdann", "asdnn", "rmssd", "pnn50", "hrv_ti", "lf_hf", "pvc_per_hour",
    "dc", "dc_category", "hrt_to", "hrt_ts", "hrt_category", "dfa_alpha1", "dfa_alpha2",
)  # fmt: skip
MARKER_COLUMNS = (*MV_COLUMNS, *SYMBOL_COLUMNS, *RHYTHM_COLUMNS)
# What a Holter report lists. The cohort report takes these as markers only where it is asked to.
HOLTER_COLUMNS = (
    "analysed_hours", "af_share", "paced_share", "sve_per_hour", "v_couplets", "nsvt_runs",
    "nsvt_longest_beats", "bigeminy_share", "trigeminy_share", "pauses", "longest_pause_s",
)  # fmt: skip
VALUE_COLUMNS = (*MARKER_COLUMNS, *HOLTER_COLUMNS)
WHOLE_NUMBER_COLUMNS = (
    "symbols", "dc_category", "hrt_category", "v_couplets", "nsvt_runs", "nsvt_longest_beats",
    "pauses",
)  # fmt: skip
