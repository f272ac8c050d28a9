#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_kalmanchan_EXPORTS
#define KALMANCHAN_API __GR_ATTR_EXPORT
#else
#define KALMANCHAN_API __GR_ATTR_IMPORT
#endif
