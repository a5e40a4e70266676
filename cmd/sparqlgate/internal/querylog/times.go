package querylog

import "time"

var timeLayouts = []string{time.RFC3339, "02/Jan/2006:15:04:05 -0700", time.DateTime, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "2006-01-02 15:04:05Z07:00"}

// timeOf returns the first of the values that is a time: a text, or the seconds or milliseconds since 1970.
func timeOf(values ...any) time.Time {
	for _, value := range values {
		switch value := value.(type) {
		case float64:
			if value > 1e11 {
				value /= 1000
			}
			return time.UnixMicro(int64(value * 1e6))
		case string:
			for _, layout := range timeLayouts {
				if at, err := time.Parse(layout, value); err == nil {
					return at
				}
			}
		}
	}
	return time.Time{}
}
