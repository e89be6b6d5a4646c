-- The LMS's tables that the gateway reads, with the columns that it reads and some that it must not.
CREATE TABLE auth_user (
    id           int AUTO_INCREMENT PRIMARY KEY,
    password     varchar(128) NOT NULL DEFAULT '!',
    username     varchar(150) NOT NULL UNIQUE,
    email        varchar(254) NOT NULL,
    is_active    tinyint(1) NOT NULL DEFAULT 1,
    is_staff     tinyint(1) NOT NULL DEFAULT 0,
    is_superuser tinyint(1) NOT NULL DEFAULT 0
);
CREATE TABLE auth_userprofile (
    id              int AUTO_INCREMENT PRIMARY KEY,
    user_id         int NOT NULL UNIQUE,
    name            varchar(255) NOT NULL,
    mailing_address longtext
);
CREATE TABLE student_userattribute (
    id      int AUTO_INCREMENT PRIMARY KEY,
    user_id int NOT NULL,
    name    varchar(255) NOT NULL,
    value   varchar(255) NOT NULL,
    UNIQUE (user_id, name)
);
CREATE TABLE course_overviews_courseoverview (
    id           varchar(255) PRIMARY KEY,
    display_name longtext
);
CREATE TABLE organizations_organization (
    id         int AUTO_INCREMENT PRIMARY KEY,
    short_name varchar(255) NOT NULL
);
CREATE TABLE organizations_organizationcourse (
    id              int AUTO_INCREMENT PRIMARY KEY,
    course_id       varchar(255) NOT NULL,
    organization_id int NOT NULL,
    active          tinyint(1) NOT NULL DEFAULT 1,
    UNIQUE (course_id, organization_id)
);
CREATE TABLE django_site (
    id     int AUTO_INCREMENT PRIMARY KEY,
    domain varchar(100) NOT NULL UNIQUE
);
CREATE TABLE site_configuration_siteconfiguration (
    id          int AUTO_INCREMENT PRIMARY KEY,
    site_id     int NOT NULL UNIQUE,
    enabled     tinyint(1) NOT NULL DEFAULT 1,
    site_values longtext NOT NULL
);
