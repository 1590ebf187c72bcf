# Only Python uses these types, and their support for C++ takes over half of the build's time.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
