-- The plugin's tables. They have no foreign keys here, so that tests can break their rows.
CREATE TABLE course_access_groups_courseaccessgroup (
    id              int AUTO_INCREMENT PRIMARY KEY,
    name            varchar(32) NOT NULL,
    description     varchar(255) NOT NULL DEFAULT '',
    organization_id int NOT NULL
);
CREATE TABLE course_access_groups_membership (
    id        int AUTO_INCREMENT PRIMARY KEY,
    user_id   int NOT NULL UNIQUE,
    group_id  int NOT NULL,
    automatic tinyint(1) NOT NULL DEFAULT 0
);
CREATE TABLE course_access_groups_membershiprule (
    id       int AUTO_INCREMENT PRIMARY KEY,
    name     varchar(255) NOT NULL,
    domain   varchar(255) NOT NULL,
    group_id int NOT NULL
);
CREATE TABLE course_access_groups_groupcourse (
    id        int AUTO_INCREMENT PRIMARY KEY,
    course_id varchar(255) NOT NULL,
    group_id  int NOT NULL,
    UNIQUE (course_id, group_id)
);
CREATE TABLE course_access_groups_publiccourse (
    id        int AUTO_INCREMENT PRIMARY KEY,
    course_id varchar(255) NOT NULL UNIQUE
);
